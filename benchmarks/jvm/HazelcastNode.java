import com.hazelcast.config.Config;
import com.hazelcast.config.JoinConfig;
import com.hazelcast.config.NetworkConfig;
import com.hazelcast.core.Hazelcast;
import com.hazelcast.core.HazelcastInstance;
import com.hazelcast.map.LocalMapStats;
import java.io.IOException;

/** A Hazelcast member on loopback. The arguments are its port, and then those of all members. */
final class HazelcastNode extends Node {
  private final HazelcastInstance member;

  private HazelcastNode(String[] ports) {
    Config config = new Config().setClusterName(TABLE);
    config.setProperty("hazelcast.phone.home.enabled", "false");
    config.setProperty("hazelcast.socket.bind.any", "false");
    config.setProperty("hazelcast.wait.seconds.before.join", "0");
    config.getJetConfig().setEnabled(false);
    config.getMetricsConfig().setEnabled(false);
    NetworkConfig network = config.getNetworkConfig();
    network.setPort(Integer.parseInt(ports[0])).setPortAutoIncrement(false);
    network.getInterfaces().setEnabled(true).addInterface(LOOPBACK);
    JoinConfig join = network.getJoin();
    join.getMulticastConfig().setEnabled(false);
    join.getAutoDetectionConfig().setEnabled(false);
    join.getTcpIpConfig().setEnabled(true);
    for (int index = 1; index < ports.length; index++) {
      join.getTcpIpConfig().addMember(LOOPBACK + ":" + ports[index]);
    }
    config.getMapConfig(TABLE).setBackupCount(1).setAsyncBackupCount(0);
    member = Hazelcast.newHazelcastInstance(config);
  }

  @Override
  long settledNodes() {
    return member.getPartitionService().isLocalMemberSafe() ? member.getCluster().getMembers().size() : 0;
  }

  @Override
  long copies() {
    LocalMapStats stats = member.getMap(TABLE).getLocalMapStats();
    return stats.getOwnedEntryCount() + stats.getBackupEntryCount();
  }

  @Override
  long offHeapBytes() {
    return 0;
  }

  public static void main(String[] ports) throws IOException {
    new HazelcastNode(ports).answerQuestions();
  }
}
