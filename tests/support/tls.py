"""Certificates from a throwaway CA."""

import ssl


def server_tls(ca, name="127.0.0.1", *, ask_client=False, **validity):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    ca.issue_cert(name, **validity).configure_cert(context)
    if ask_client:
        ca.configure_trust(context)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def client_settings(ca, folder):
    """Write the CA's certificate and a client's in `folder`; return site.toml's lines for them."""
    ca.cert_pem.write_to_path(folder / "ca.pem")
    ca.issue_cert("site.invalid").private_key_and_cert_chain_pem.write_to_path(folder / "site.pem")
    return "ca_file = 'ca.pem'\nclient_cert = 'site.pem'"
