# Rendered from helm/partita by tools/manifests.py. Do not edit.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: "partita-coordinator"
  namespace: "partita"
  labels:
    app.kubernetes.io/name: "partita"
    app.kubernetes.io/instance: "partita"
    app.kubernetes.io/component: coordinator
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 2
  # A coordinator that refuses its file never gets ready, and the old ones then stay.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: "partita"
      app.kubernetes.io/instance: "partita"
      app.kubernetes.io/component: coordinator
  template:
    metadata:
      labels:
        app.kubernetes.io/component: coordinator
        app.kubernetes.io/instance: partita
        app.kubernetes.io/name: partita
      annotations:
        # A coordinator reads its file only when it starts.
        checksum/grid: "3d0f96f925a7d46badedb1cd5bbf8fb1e293b45eb4bf82e70bf9bea75754bc6b"
    spec:
      serviceAccountName: partita-coordinator
      automountServiceAccountToken: true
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
                  app.kubernetes.io/component: coordinator
                  app.kubernetes.io/instance: partita
                  app.kubernetes.io/name: partita
              topologyKey: kubernetes.io/hostname
            weight: 100
      topologySpreadConstraints:
        - labelSelector:
            matchLabels:
              app.kubernetes.io/component: coordinator
              app.kubernetes.io/instance: partita
              app.kubernetes.io/name: partita
          maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
        - labelSelector:
            matchLabels:
              app.kubernetes.io/component: coordinator
              app.kubernetes.io/instance: partita
              app.kubernetes.io/name: partita
          maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
      containers:
        - name: coordinator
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
            - coordinator
            - --kubernetes=partita-host
            - --config=/etc/partita/config/grid.yaml
            - "--bind=0.0.0.0"
            - --metrics-port=9400
            - --tokens=/etc/partita/tokens
            - --console-port=7380
          env:
            - name: PARTITA_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: PARTITA_ADVERTISE
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
          ports:
            - {name: grpc, containerPort: 7390}
            - {name: metrics, containerPort: 9400}
            - {name: console, containerPort: 7380}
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
          resources:
            limits:
              memory: 384Mi
            requests:
              cpu: 50m
          volumeMounts:
            - {name: config, mountPath: /etc/partita/config, readOnly: true}
            - {name: tokens, mountPath: /etc/partita/tokens, readOnly: true}
      volumes:
        - name: config
          configMap: {name: partita-config}
        - name: tokens
          projected:
            sources:
              - secret: {name: "partita-tokens"}
              - configMap: {name: partita-access}
