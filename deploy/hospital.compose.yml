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

volumes:
  state:
