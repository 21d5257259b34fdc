# PostgreSQL, the coordinator and three simulated hospitals. `docker compose up` runs one study,
# and the service `result` prints its partition. docs/operations.md has the rest.
name: cocfed

x-confined: &confined
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-step: &step
  <<: *confined
  build: {context: ., dockerfile: deploy/Dockerfile, target: example}
  environment:
    COCFED_URL: http://coordinator:8000

# A real hospital uses HTTPS and approves each answer: see deploy/hospital.compose.yml.
x-hospital: &hospital
  <<: *confined
  build: {context: ., dockerfile: deploy/Dockerfile, target: site}
  command:
    [site, run, --data, /data/patients.csv, --token-file, /data/token, --allow-http, --auto-approve]
  environment:
    COCFED_URL: http://coordinator:8000
  depends_on:
    launch: {condition: service_completed_successfully}

services:
  secrets:
    <<: *step
    command: [secrets, /secrets/database/password, /secrets/admin/token]
    network_mode: none
    volumes:
      - database-secret:/secrets/database
      - admin-secret:/secrets/admin

  postgres:
    image: postgres:17.6-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: cocfed
      POSTGRES_PASSWORD_FILE: /secrets/database/password
    volumes:
      - database:/var/lib/postgresql/data
      - database-secret:/secrets/database:ro
    networks: [database]
    healthcheck:
      # Over TCP, since the server that sets up a new database listens on its socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cocfed]
      interval: 3s
      retries: 40
    depends_on:
      secrets: {condition: service_completed_successfully}

  coordinator:
    <<: *confined
    build: {context: ., dockerfile: deploy/Dockerfile, target: coordinator}
    restart: unless-stopped
    environment:
      COCFED_DATABASE_URL: postgresql://cocfed@postgres/cocfed
      COCFED_DATABASE_PASSWORD_FILE: /secrets/database/password
      COCFED_ADMIN_TOKEN_FILE: /secrets/admin/token
    volumes:
      - database-secret:/secrets/database:ro
      - admin-secret:/secrets/admin:ro
    networks: [default, database]
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      postgres: {condition: service_healthy}

  launch:
    <<: *step
    command: [launch, /secrets/admin/token, /hospitals]
    volumes:
      - admin-secret:/secrets/admin:ro
      - alder-data:/hospitals/Alder
      - birch-data:/hospitals/Birch
      - cedar-data:/hospitals/Cedar
    depends_on:
      coordinator: {condition: service_healthy}

  alder:
    <<: *hospital
    volumes: ["alder-data:/data:ro", "alder-state:/state"]

  birch:
    <<: *hospital
    volumes: ["birch-data:/data:ro", "birch-state:/state"]

  cedar:
    <<: *hospital
    volumes: ["cedar-data:/data:ro", "cedar-state:/state"]

  result:
    <<: *step
    command: [result, /secrets/admin/token]
    volumes:
      - admin-secret:/secrets/admin:ro
    depends_on:
      launch: {condition: service_completed_successfully}

networks:
  database: {internal: true}

volumes:
  database:
  database-secret:
  admin-secret:
  alder-data:
  alder-state:
  birch-data:
  birch-state:
  cedar-data:
  cedar-state:
