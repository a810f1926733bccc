package io.minsum.neo4j.service;

import static org.neo4j.configuration.SettingValueParsers.BOOL;
import static org.neo4j.configuration.SettingValueParsers.PATH;
import static org.neo4j.configuration.SettingValueParsers.STRING;

import java.nio.file.Path;
import org.neo4j.configuration.Description;
import org.neo4j.configuration.SettingBuilder;
import org.neo4j.configuration.SettingsDeclaration;
import org.neo4j.graphdb.config.Setting;

/**
 * The plugin's keys in neo4j.conf, which allows no prefix of our own. None is dynamic, so none can
 * be changed from Cypher.
 */
public final class MinSumSettings implements SettingsDeclaration {
  @Description("The HOST:PORT of the minsum service.")
  public static final Setting<String> ADDRESS =
      SettingBuilder.newBuilder("dbms.minsum.address", STRING, "127.0.0.1:50051").build();

  @Description("A file that holds the service's bearer token. Default: the variable MINSUM_TOKEN.")
  public static final Setting<Path> TOKEN_FILE = file("dbms.minsum.token_file");

  @Description("Whether to use TLS. Any of the TLS files implies it.")
  public static final Setting<Boolean> TLS =
      SettingBuilder.newBuilder("dbms.minsum.tls", BOOL, false).build();

  @Description("The authority to trust instead of Java's own (PEM).")
  public static final Setting<Path> TLS_CA = file("dbms.minsum.tls_ca");

  @Description("The certificate chain that identifies Neo4j to the service (PEM).")
  public static final Setting<Path> TLS_CERT = file("dbms.minsum.tls_cert");

  @Description("That certificate's private key (unencrypted PKCS #8 PEM).")
  public static final Setting<Path> TLS_KEY = file("dbms.minsum.tls_key");

  private static Setting<Path> file(String name) {
    return SettingBuilder.newBuilder(name, PATH, null).build();
  }
}
