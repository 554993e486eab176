import java.io.IOException;
import java.util.Arrays;
import org.apache.ignite.Ignite;
import org.apache.ignite.Ignition;
import org.apache.ignite.cache.CacheAtomicityMode;
import org.apache.ignite.cache.CachePeekMode;
import org.apache.ignite.cache.CacheWriteSynchronizationMode;
import org.apache.ignite.configuration.CacheConfiguration;
import org.apache.ignite.configuration.ClientConnectorConfiguration;
import org.apache.ignite.configuration.DataRegionConfiguration;
import org.apache.ignite.configuration.DataStorageConfiguration;
import org.apache.ignite.configuration.IgniteConfiguration;
import org.apache.ignite.spi.communication.tcp.TcpCommunicationSpi;
import org.apache.ignite.spi.discovery.tcp.TcpDiscoverySpi;
import org.apache.ignite.spi.discovery.tcp.ipfinder.vm.TcpDiscoveryVmIpFinder;

/**
 * An Ignite server on loopback. The arguments are its discovery, communication and client ports, and then the
 * discovery ports of all servers.
 */
final class IgniteNode extends Node {
  private static final long REGION_BYTES = 2L << 30;
  private static final int SERVERS = 3;

  private final Ignite server;

  private IgniteNode(String[] ports) {
    System.setProperty("IGNITE_UPDATE_NOTIFIER", "false");
    System.setProperty("IGNITE_NO_ASCII", "true");
    var finder = new TcpDiscoveryVmIpFinder();
    finder.setAddresses(Arrays.stream(ports).skip(3).map(port -> LOOPBACK + ":" + port).toList());
    var discovery = new TcpDiscoverySpi().setIpFinder(finder).setLocalAddress(LOOPBACK);
    discovery.setLocalPort(Integer.parseInt(ports[0])).setLocalPortRange(0);
    var communication = new TcpCommunicationSpi();
    communication.setLocalAddress(LOOPBACK).setLocalPort(Integer.parseInt(ports[1])).setLocalPortRange(0);
    var clients = new ClientConnectorConfiguration().setHost(LOOPBACK);
    clients.setPort(Integer.parseInt(ports[2])).setPortRange(0);
    var region = new DataRegionConfiguration().setMaxSize(REGION_BYTES);
    server =
        Ignition.start(
            new IgniteConfiguration()
                .setLocalHost(LOOPBACK)
                .setWorkDirectory(System.getProperty("user.dir"))
                .setDiscoverySpi(discovery)
                .setCommunicationSpi(communication)
                .setClientConnectorConfiguration(clients)
                .setConnectorConfiguration(null)
                .setMetricsLogFrequency(0)
                .setDataStorageConfiguration(
                    new DataStorageConfiguration().setDefaultDataRegionConfiguration(region)));
  }

  /** The cache is made once all servers are there, so that nothing has to be rebalanced. */
  @Override
  long settledNodes() {
    int nodes = server.cluster().forServers().nodes().size();
    if (nodes == SERVERS) {
      server.getOrCreateCache(
          new CacheConfiguration<String, byte[]>(TABLE)
              .setAtomicityMode(CacheAtomicityMode.ATOMIC)
              .setBackups(1)
              .setWriteSynchronizationMode(CacheWriteSynchronizationMode.FULL_SYNC));
    }
    return nodes;
  }

  @Override
  long copies() {
    return server.cache(TABLE).localSizeLong(CachePeekMode.PRIMARY, CachePeekMode.BACKUP);
  }

  @Override
  @SuppressWarnings("deprecation") // What replaces it finds each figure by a name in a string.
  long offHeapBytes() {
    long bytes = 0;
    for (var region : server.dataRegionMetrics()) {
      // A region gives its page size as 0 unless its metrics are on, which would slow it.
      bytes += region.getTotalUsedPages() * DataStorageConfiguration.DFLT_PAGE_SIZE;
    }
    return bytes;
  }

  public static void main(String[] ports) throws IOException {
    new IgniteNode(ports).answerQuestions();
  }
}
