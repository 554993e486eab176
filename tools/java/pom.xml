<?xml version="1.0" encoding="UTF-8"?>
<!-- Only names libraries, which `make lint` has Maven copy: Checkstyle, and what benchmarks/jvm compiles against. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>io.partita</groupId>
  <artifactId>linters</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <modules>
    <module>../../benchmarks/jvm</module>
  </modules>
  <dependencies>
    <dependency>
      <groupId>com.puppycrawl.tools</groupId>
      <artifactId>checkstyle</artifactId>
      <!-- The last that runs on Java 17. -->
      <version>12.3.1</version>
    </dependency>
  </dependencies>
</project>
