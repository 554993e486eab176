# The manual is docs/kubernetes.md.

image:
  # No image is published: build one, and push it or load it into the cluster.
  repository: partita
  # Default: the chart's appVersion.
  tag: ""
  # Always, IfNotPresent or Never.
  pullPolicy: IfNotPresent
# A list of {name: SECRET}.
imagePullSecrets: []

# Spaces, tables, functions, limits, timing, persistence and direct, in the form of grid.yaml. A change restarts only
# the coordinators. Put quotes around a name that YAML would take for something else, such as "no" or "1e3".
grid: {}
#  spaces:
#    billing: {partitions: 271, backups: 2}
#    countries: {placement: replicated}
#  tables:
#    sessions: {ttl: 30m, eviction: lru}
#    orders: {id_field: id, routing_field: customer, indexes: [status]}
#  functions: [shop]
#  direct: true

# Python modules for the hosts and coordinators, beside those in the image. Name those that have functions under
# grid.functions. A change restarts the hosts.
functions:
  # The source of each, by its name without .py. Try --set-file functions.modules.shop=shop.py.
  modules: {}
  # A ConfigMap whose keys are files such as shop.py. Its changes restart the hosts at the next `helm upgrade`,
  # if Helm sees the cluster.
  existingConfigMap: ""

hosts:
  # Ignored under autoscaling. Without persistence, a lone host loses its entries whenever it restarts.
  replicas: 3
  # The memory budget is 75% of what the limit leaves after 192 MiB, or after 320 MiB with persistence, unless
  # grid.limits.memory sets it.
  # Kubernetes requests as much memory as the limit. There is no CPU limit, as a throttled host delays its peers.
  resources:
    requests:
      cpu: 250m
    limits:
      memory: 1Gi
  # At least 15 more than grid.timing.drain_timeout, so that no host is killed while it hands over.
  terminationGracePeriodSeconds: 330
  # More labels for the pods.
  podLabels: {}
  # Annotations for the pods.
  podAnnotations: {}
  # As in a pod's spec. The pod of `helm test` has it too.
  nodeSelector: {}
  # As in a pod's spec. The pod of `helm test` has them too.
  tolerations: []
  # As in a pod's spec. Without a podAntiAffinity here, the pods prefer different nodes.
  affinity: {}
  # As in a pod's spec. One without a labelSelector gets that of these pods.
  topologySpreadConstraints:
    - {topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
    - {topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
  # As in a pod's spec.
  priorityClassName: ""
  # More environment variables, as in a container's spec. Functions and loaders see them, as for `dsn_env`.
  extraEnv: []
  # More volumes, as in a pod's spec.
  extraVolumes: []
  # More mounts, as in a container's spec.
  extraVolumeMounts: []

persistence:
  # A volume for each host. grid.persistence then defaults to {default: sync, baseline_after: 2m}.
  # This can't be changed on a running grid, and the next four only by replacing the StatefulSet.
  enabled: false
  # Of each volume, in whole Mi, Gi or Ti. Allow for three times a host's memory budget, and 200Mi more.
  size: 10Gi
  # Default: the cluster's default class. "-" is no class, for volumes that you have made yourself.
  storageClass: ""
  # ReadWriteOnce, ReadWriteOncePod, which needs a CSI driver, or ReadWriteMany.
  accessMode: ReadWriteOnce
  # Annotations for the claims.
  annotations: {}
  # Whether to Retain or Delete the claims at an uninstall, and those of the hosts that scaling removes.
  retention: {whenDeleted: Retain, whenScaled: Retain}
  # The group that may write to the volumes, unless podSecurityContext has one. null, where the platform assigns it.
  fsGroup: 10001

liteHosts:
  # Hosts that hold no partitions; 0 is none. They forward calls, and run the functions that need no partition.
  replicas: 0
  service:
    # Of their own Service, FULLNAME-lite: ClusterIP, NodePort or LoadBalancer.
    type: ClusterIP
    # Annotations for it, such as a cloud's for its load balancer.
    annotations: {}
    # The address ranges that a load balancer admits.
    loadBalancerSourceRanges: []
  # As in a container's spec. The memory is for buffers, for merging queries and for the functions' worker.
  resources:
    requests:
      cpu: 250m
    limits:
      memory: 512Mi
  # More labels for the pods.
  podLabels: {}
  # Annotations for the pods.
  podAnnotations: {}
  # As in a pod's spec.
  nodeSelector: {}
  # As in a pod's spec.
  tolerations: []
  # As in a pod's spec. Without a podAntiAffinity here, the pods prefer different nodes.
  affinity: {}
  # As in a pod's spec. One without a labelSelector gets that of these pods.
  topologySpreadConstraints:
    - {topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
    - {topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
  # As in a pod's spec.
  priorityClassName: ""
  # More environment variables, as in a container's spec. Functions see them.
  extraEnv: []
  # More volumes, as in a pod's spec.
  extraVolumes: []
  # More mounts, as in a container's spec.
  extraVolumeMounts: []

coordinators:
  # One leads and the others stand by.
  replicas: 2
  # As in a container's spec.
  resources:
    requests:
      cpu: 50m
    limits:
      memory: 384Mi
  # More labels for the pods.
  podLabels: {}
  # Annotations for the pods.
  podAnnotations: {}
  # As in a pod's spec.
  nodeSelector: {}
  # As in a pod's spec.
  tolerations: []
  # As in a pod's spec. Without a podAntiAffinity here, the pods prefer different nodes.
  affinity: {}
  # As in a pod's spec. One without a labelSelector gets that of these pods.
  topologySpreadConstraints:
    - {topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
    - {topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
  # As in a pod's spec.
  priorityClassName: ""
  # More environment variables, as in a container's spec.
  extraEnv: []
  # More volumes, as in a pod's spec.
  extraVolumes: []
  # More mounts, as in a container's spec.
  extraVolumeMounts: []

auth:
  # Callers need a token. This can't be changed on a running grid.
  enabled: true
  # A Secret with the keys `grid`, `admin` and one for each of `tokens`. Without it, the chart generates them
  # and keeps them across upgrades. Set it wherever the chart is rendered with no cluster, as by `helm template`.
  existingSecret: ""
  # Tokens besides `admin`, each with the table patterns that it may read, write or administer.
  tokens: {}
  #  shop: {read: ["*"], write: [orders, "cart-*"]}
  # Needed with neither tokens nor mutual TLS: whoever can connect may then do anything.
  allowInsecure: false

tls:
  # TLS on every port. This can't be changed on a running grid.
  enabled: false
  # Callers need a certificate from the same authority.
  mutual: false
  # A Secret with ca.crt, tls.crt and tls.key. The certificate must name FULLNAME.NAMESPACE.svc, and allow both
  # server and client authentication.
  existingSecret: ""
  certManager:
    # Have cert-manager issue and renew the certificate.
    enabled: false
    # {name, kind, group} of an issuer that fills in ca.crt, such as a CA issuer. ACME issuers don't.
    issuerRef: {}
    # Names besides the client Service's, such as a load balancer's.
    extraDnsNames: []
    # How long a certificate lasts. It is renewed after two thirds of that.
    duration: 2160h

service:
  # Of the client Service: ClusterIP, NodePort or LoadBalancer.
  type: ClusterIP
  # Annotations for it, such as a cloud's for an internal load balancer.
  annotations: {}
  # The address ranges that a load balancer admits.
  loadBalancerSourceRanges: []

console:
  # The coordinators serve the read-only web console, behind the Service FULLNAME-console.
  enabled: true

networkPolicy:
  # Refuse all incoming connections but the grid's own and those below.
  enabled: true
  # Who may reach the client ports, as the `from` of a NetworkPolicy; [] is nobody. Default: this namespace.
  clients:
    - podSelector: {}
  # Who else may reach the lite hosts' client port, and only theirs.
  liteClients: []
  # Who may reach the console, such as an ingress controller. A port-forward needs no entry.
  console: []
  # Who may reach the metrics port, likewise. Default: the pods of every namespace.
  metrics:
    - namespaceSelector: {}

disruptionBudgets:
  # Let evictions take only one host, one lite host and one coordinator at a time.
  enabled: true

autoscaling:
  # Scale the hosts by their use of CPU. Needs the cluster's metrics API.
  enabled: false
  # This many hosts must have room for all the entries and their backups.
  minReplicas: 3
  # The most hosts.
  maxReplicas: 9
  # The average use to aim for. A host can use one core, which is 1000m.
  targetCpu: 600m
  # As in a HorizontalPodAutoscaler. Moves cost CPU themselves, so the windows outlast them.
  behavior:
    scaleUp:
      stabilizationWindowSeconds: 120
      policies:
        - {type: Pods, value: 2, periodSeconds: 120}
    scaleDown:
      stabilizationWindowSeconds: 900
      policies:
        - {type: Pods, value: 1, periodSeconds: 600}

monitoring:
  serviceMonitor:
    # Have the Prometheus operator scrape every pod, ready or not.
    enabled: false
    # The labels that your Prometheus selects ServiceMonitors by.
    labels: {}
    # Between scrapes.
    interval: 15s
  prometheusRule:
    # Alerts for this grid, for the Prometheus operator.
    enabled: false
    # The labels that your Prometheus selects rules by.
    labels: {}
  dashboard:
    # A ConfigMap with the Grafana dashboard. One shows every grid, so turn it on in one release.
    enabled: false
    # The labels that Grafana's sidecar looks for.
    labels:
      grafana_dashboard: "1"
    # Annotations for the ConfigMap, such as the sidecar's folder.
    annotations: {}

rbac:
  # A ClusterRole that lets the coordinators read the zones of nodes. Without it, only a pod's own zone label counts.
  readNodes: true

probes:
  # The timing of the start-up probe: five minutes in all. A host reads its folder later, however long that takes.
  startup: {periodSeconds: 2, timeoutSeconds: 5, failureThreshold: 150}
  # The timing of the readiness probe.
  readiness: {periodSeconds: 2, timeoutSeconds: 5, failureThreshold: 6}
  # The timing of the liveness probe. It is patient because a restart drops a host's entries, and because the
  # grid fails over from a frozen host by itself.
  liveness: {periodSeconds: 10, timeoutSeconds: 10, failureThreshold: 6}

# For every pod. The image names its own user, so a platform that assigns one may.
podSecurityContext:
  runAsNonRoot: true
  seccompProfile:
    type: RuntimeDefault
# For every container.
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

# Listen on IPv6. Set it where a pod's first address is an IPv6 one.
ipv6: false
# The cluster's DNS domain.
clusterDomain: cluster.local
# Replaces `partita` in the objects' names and labels.
nameOverride: ""
# Replaces the whole stem of the objects' names.
fullnameOverride: ""
