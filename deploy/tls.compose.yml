# HTTPS in front of the coordinator, without the example hospitals. From the repository's root:
#   DOMAIN=coordinator.example.org \
#   docker compose --file docker-compose.yml --file deploy/tls.compose.yml up --detach tls
services:
  tls:
    image: caddy:2.10.2
    restart: unless-stopped
    environment:
      DOMAIN: "${DOMAIN:?Set DOMAIN to the name that sites will use}"
    ports: ["80:80", "443:443"]
    volumes:
      - ./deploy/Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    depends_on:
      coordinator: {condition: service_healthy}

  coordinator:
    environment:
      # Believe the proxy about a client's address. From outside, only the proxy can connect.
      FORWARDED_ALLOW_IPS: "*"

volumes:
  certificates:
