<?xml version="1.0" encoding="UTF-8"?>
<!-- Only names the peers' libraries. The benchmark has Maven copy them, and compiles the nodes itself. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>io.partita</groupId>
  <artifactId>benchmark-peers</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>com.hazelcast</groupId>
      <artifactId>hazelcast</artifactId>
      <version>5.7.0</version>
    </dependency>
    <dependency>
      <groupId>org.apache.ignite</groupId>
      <artifactId>ignite-core</artifactId>
      <version>2.18.0</version>
    </dependency>
  </dependencies>
</project>
