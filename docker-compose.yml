services:
  minsum:
    build: .
    image: minsum:local
    ports:
      - "127.0.0.1:50051:50051"
    environment:
      # The port is published on the host's loopback only. Before publishing it further, remove this and set a token.
      MINSUM_ALLOW_UNAUTHENTICATED: "true"
      MINSUM_TOKEN: ${MINSUM_TOKEN:-}
    volumes:
      - data:/data
      - ./import:/import:ro
    init: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 40s
    restart: unless-stopped

  # NEO4J_PASSWORD=... docker compose --profile neo4j up --build
  neo4j:
    profiles: [neo4j]
    build:
      context: .
      dockerfile: client/neo4j/Dockerfile
    image: minsum-neo4j:local
    ports:
      - "127.0.0.1:7474:7474"
      - "127.0.0.1:7687:7687"
    environment:
      # Neo4j refuses to start with an empty password. Requiring one here would stop the other profile too.
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:-}
      NEO4J_dbms_minsum_address: minsum:50051
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      MINSUM_TOKEN: ${MINSUM_TOKEN:-}
    volumes:
      - neo4j:/data
    depends_on:
      minsum:
        condition: service_healthy
    restart: unless-stopped

volumes:
  data:
  neo4j:
