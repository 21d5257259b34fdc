# One hospital's agent. Put site.toml, the token and the data in one folder that user 10001 can
# read, then:
#   SITE_FOLDER=/srv/cocfed docker compose --file deploy/hospital.compose.yml up --detach
name: cocfed-site

services:
  agent:
    build: {context: .., dockerfile: deploy/Dockerfile, target: site}
    restart: unless-stopped
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      COCFED_SITE_CONFIG: /data/site.toml
      # Passed on from the host, where they are set.
      HTTPS_PROXY:
      NO_PROXY:
    volumes:
      - "${SITE_FOLDER:?Set SITE_FOLDER to the folder with site.toml}:/data:ro"
      - state:/state

  # The page for approvals, for as long as this runs:
  #   SITE_FOLDER=/srv/cocfed docker compose --file deploy/hospital.compose.yml run --rm review
  # It listens on loopback only, so it shares the host's network, and has no published port.
  review:
    build: {context: .., dockerfile: deploy/Dockerfile, target: site}
    profiles: [review]
    command: [site, review, --port, "8765"]
    network_mode: host
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    healthcheck: {disable: true}
    volumes:
      - state:/state

volumes:
  state:
