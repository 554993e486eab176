{{- $fullname := include "partita.fullname" . }}
{{- $functions := include "partita.functionsConfigMap" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "partita.metadata" (list . "coordinator" "-coordinator") | nindent 2 }}
spec:
  replicas: {{ int .Values.coordinators.replicas }}
  # A coordinator that refuses its file never gets ready, and the old ones then stay.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      {{- include "partita.selector" (list . "coordinator") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "partita.podLabels" (list . "coordinator") | nindent 8 }}
      annotations:
        # A coordinator reads its file only when it starts.
        checksum/grid: {{ include "partita.gridFile" . | sha256sum | quote }}
        {{- with .Values.coordinators.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ $fullname }}-coordinator
      automountServiceAccountToken: true
      {{- include "partita.podBasics" (list . .Values.podSecurityContext) | nindent 6 }}
      {{- include "partita.scheduling" (list . "coordinator") | nindent 6 }}
      containers:
        - name: coordinator
          {{- include "partita.containerBasics" . | nindent 10 }}
          args:
            - coordinator
            - --kubernetes={{ $fullname }}-host
            - --config=/etc/partita/config/grid.yaml
            {{- include "partita.serverArgs" . | nindent 12 }}
            {{- if (.Values.console).enabled }}
            - --console-port=7380
            {{- end }}
            {{- if $functions }}
            # A placement function runs in a new process each time, so a changed module needs no restart.
            - --functions-path=/etc/partita/functions
            {{- end }}
          env:
            {{- include "partita.serverEnv" . | nindent 12 }}
            - name: PARTITA_ADVERTISE
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            {{- with .Values.coordinators.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: grpc, containerPort: 7390}
            - {name: metrics, containerPort: 9400}
            {{- if (.Values.console).enabled }}
            - {name: console, containerPort: 7380}
            {{- end }}
          {{- include "partita.probes" . | trim | nindent 10 }}
          {{- with .Values.coordinators.resources }}
          resources:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          volumeMounts:
            - {name: config, mountPath: /etc/partita/config, readOnly: true}
            {{- include "partita.secretMounts" . | trim | nindent 12 }}
            {{- if $functions }}
            - {name: functions, mountPath: /etc/partita/functions, readOnly: true}
            {{- end }}
            {{- with .Values.coordinators.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap: {name: {{ $fullname }}-config}
        {{- include "partita.secretVolumes" . | trim | nindent 8 }}
        {{- if $functions }}
        - name: functions
          configMap: {name: {{ quote $functions }}}
        {{- end }}
        {{- with .Values.coordinators.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
