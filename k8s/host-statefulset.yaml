# Rendered from helm/partita by tools/manifests.py. Do not edit.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: "partita-host"
  namespace: "partita"
  labels:
    app.kubernetes.io/name: "partita"
    app.kubernetes.io/instance: "partita"
    app.kubernetes.io/component: host
    app.kubernetes.io/version: "0.1.0"
  annotations:
    partita/chart: "partita"
    # The pods that the coordinators watch.
    partita/pods: "app.kubernetes.io/instance=partita,app.kubernetes.io/name=partita,app.kubernetes.io/component in (host,lite)"
    partita/sets-replicas: "true"
spec:
  replicas: 3
  serviceName: partita-hosts
  # A host is ready once its partitions have their backups, so none may wait for another to be ready.
  # Updates still replace one pod at a time.
  podManagementPolicy: Parallel
  updateStrategy:
    type: RollingUpdate
  selector:
    matchLabels:
      app.kubernetes.io/name: "partita"
      app.kubernetes.io/instance: "partita"
      app.kubernetes.io/component: host
  template:
    metadata:
      labels:
        app.kubernetes.io/component: host
        app.kubernetes.io/instance: partita
        app.kubernetes.io/name: partita
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 330
      # A Service called partita would set PARTITA_PORT to a URL.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - podAffinityTerm:
              labelSelector:
                matchLabels:
                  app.kubernetes.io/component: host
                  app.kubernetes.io/instance: partita
                  app.kubernetes.io/name: partita
              topologyKey: kubernetes.io/hostname
            weight: 100
      topologySpreadConstraints:
        - labelSelector:
            matchLabels:
              app.kubernetes.io/component: host
              app.kubernetes.io/instance: partita
              app.kubernetes.io/name: partita
          maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
        - labelSelector:
            matchLabels:
              app.kubernetes.io/component: host
              app.kubernetes.io/instance: partita
              app.kubernetes.io/name: partita
          maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
      containers:
        - name: host
          image: "partita:0.1.0"
          imagePullPolicy: IfNotPresent
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
          args:
            - host
            # The headless Service reaches a live pod while a dead one is still listed, and the other has no DNS lag.
            # The last dots spare the resolver its search list.
            - --coordinators=partita-coordinators.partita.svc.cluster.local.:7390,partita-coordinator.partita.svc.cluster.local.:7390
            - "--bind=0.0.0.0"
            - --metrics-port=9400
            - --tokens=/etc/partita/tokens
          env:
            - name: PARTITA_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: PARTITA_POD_UID
              valueFrom:
                fieldRef: {fieldPath: metadata.uid}
            - name: PARTITA_ADVERTISE
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: PARTITA_NODE
              valueFrom:
                fieldRef: {fieldPath: spec.nodeName}
            - name: PARTITA_MEMORY_LIMIT
              valueFrom:
                resourceFieldRef: {resource: limits.memory, divisor: "1"}
            # For client commands under `kubectl exec`.
            - {name: PARTITA_ADDRESS, value: "127.0.0.1:7400"}
            - {name: PARTITA_TOKEN_FILE, value: /etc/partita/tokens/admin}
          ports:
            - {name: grpc, containerPort: 7400}
            - {name: metrics, containerPort: 9400}
            # Open only with grid.direct, but always named, so that turning that on restarts no host.
            - {name: direct, containerPort: 8400}
          livenessProbe:
            httpGet: {path: /livez, port: metrics, scheme: HTTP}
            failureThreshold: 6
            periodSeconds: 10
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: metrics, scheme: HTTP}
            failureThreshold: 6
            periodSeconds: 2
            timeoutSeconds: 5
          startupProbe:
            httpGet: {path: /livez, port: metrics, scheme: HTTP}
            failureThreshold: 150
            periodSeconds: 2
            timeoutSeconds: 5
          lifecycle:
            # Lets the Services drop this pod first. Its partitions are already moving meanwhile.
            preStop:
              sleep: {seconds: 5}
          resources:
            limits:
              memory: 1Gi
            requests:
              cpu: 250m
          volumeMounts:
            - {name: tokens, mountPath: /etc/partita/tokens, readOnly: true}
      volumes:
        - name: tokens
          projected:
            sources:
              - secret: {name: "partita-tokens"}
              - configMap: {name: partita-access}
