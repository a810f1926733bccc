# Neo4j with the jar. Build it from the root of the repository, as docker-compose.yml does.
FROM maven:3.9-eclipse-temurin-17 AS jar
COPY proto /src/proto
COPY client/neo4j /src/client/neo4j
WORKDIR /src/client/neo4j
RUN mvn --batch-mode --quiet -Dmaven.test.skip package

FROM neo4j:5.26-community
COPY --from=jar /src/client/neo4j/target/plugins/minsum-neo4j.jar /var/lib/neo4j/plugins/
