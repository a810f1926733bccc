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

volumes:
  data:
