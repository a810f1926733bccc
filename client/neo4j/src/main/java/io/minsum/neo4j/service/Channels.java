package io.minsum.neo4j.service;

import com.google.common.net.HostAndPort;
import io.grpc.ChannelCredentials;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.TlsChannelCredentials;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.stub.MetadataUtils;
import io.minsum.neo4j.MinSumException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.graphdb.config.Configuration;
import org.neo4j.graphdb.config.Setting;

/** From the administrator's settings to a channel. */
final class Channels {
  private static final Metadata.Key<String> AUTHORIZATION =
      Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);

  private Channels() {}

  static ManagedChannel open(Configuration settings) {
    String address = settings.get(MinSumSettings.ADDRESS);
    if (!address.matches("[^/\\s]+:\\d+")) {
      throw new MinSumException(
          "dbms.minsum.address is '%s'; the form is HOST:PORT, as in 127.0.0.1:50051."
              .formatted(address));
    }
    try {
      HostAndPort service = HostAndPort.fromString(address);
      return NettyChannelBuilder.forAddress(
              service.getHost(), service.getPort(), credentials(settings))
          .intercept(MetadataUtils.newAttachHeadersInterceptor(headers(settings)))
          // Lets go of a connection that the network has lost, so that later calls make a new one.
          .keepAliveTime(20, TimeUnit.SECONDS)
          .build();
    } catch (IOException | IllegalArgumentException error) {
      throw new MinSumException(
          "Cannot use the dbms.minsum settings in neo4j.conf. TLS files must be PEM, and the key"
              + " unencrypted PKCS #8. "
              + error.getMessage());
    }
  }

  private static Metadata headers(Configuration settings) {
    boolean inFile = settings.get(MinSumSettings.TOKEN_FILE) != null;
    String token =
        inFile
            ? new String(read(settings, MinSumSettings.TOKEN_FILE), StandardCharsets.UTF_8)
            : System.getenv().getOrDefault("MINSUM_TOKEN", "");
    token = token.replace("\uFEFF", "").strip();
    Metadata headers = new Metadata();
    if (inFile || !token.isEmpty()) {
      if (!token.matches("\\p{Print}+")) {
        throw new MinSumException("The minsum token must be one line of printable ASCII.");
      }
      headers.put(AUTHORIZATION, "Bearer " + token);
    }
    return headers;
  }

  private static ChannelCredentials credentials(Configuration settings) throws IOException {
    boolean hasAuthority = settings.get(MinSumSettings.TLS_CA) != null;
    boolean hasCertificate = settings.get(MinSumSettings.TLS_CERT) != null;
    if (hasCertificate != (settings.get(MinSumSettings.TLS_KEY) != null)) {
      throw new MinSumException(
          "A client certificate needs both dbms.minsum.tls_cert and dbms.minsum.tls_key.");
    }
    if (!(settings.get(MinSumSettings.TLS) || hasAuthority || hasCertificate)) {
      return InsecureChannelCredentials.create();
    }
    TlsChannelCredentials.Builder tls = TlsChannelCredentials.newBuilder();
    if (hasAuthority) {
      tls.trustManager(stream(settings, MinSumSettings.TLS_CA));
    }
    if (hasCertificate) {
      tls.keyManager(
          stream(settings, MinSumSettings.TLS_CERT), stream(settings, MinSumSettings.TLS_KEY));
    }
    return tls.build();
  }

  private static InputStream stream(Configuration settings, Setting<Path> file) {
    return new ByteArrayInputStream(read(settings, file));
  }

  private static byte[] read(Configuration settings, Setting<Path> file) {
    try {
      return Files.readAllBytes(
          settings.get(GraphDatabaseSettings.neo4j_home).resolve(settings.get(file)));
    } catch (IOException error) {
      throw new MinSumException(
          "Cannot read the file that %s names (%s)."
              .formatted(file.name(), error.getClass().getSimpleName()));
    }
  }
}
