{{/* The pod of a host. Takes (list $ COMPONENT), which is "host" or "lite". */}}
{{- define "partita.hostPod" -}}
{{- $component := last . }}
{{- $own := get (first .).Values (include "partita.role" $component) }}
{{- with first . }}
{{- $fullname := include "partita.fullname" . }}
{{- $domain := printf "%s.svc.%s" .Release.Namespace .Values.clusterDomain }}
{{- $functions := include "partita.functionsChecksum" . }}
{{- $persistent := and (eq $component "host") (.Values.persistence).enabled }}
{{- $security := deepCopy (.Values.podSecurityContext | default dict) }}
{{- if and $persistent .Values.persistence.fsGroup (not (hasKey $security "fsGroup")) }}
{{- $_ := set $security "fsGroup" (int .Values.persistence.fsGroup) }}
{{- end }}
{{- $annotations := deepCopy ($own.podAnnotations | default dict) }}
{{- if $functions }}
{{- $_ := set $annotations "checksum/functions" $functions }}
{{- end -}}
metadata:
  labels:
    {{- include "partita.podLabels" (list . $component) | nindent 4 }}
  {{- with $annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  automountServiceAccountToken: false
  {{- with $own.terminationGracePeriodSeconds }}
  terminationGracePeriodSeconds: {{ int . }}
  {{- end }}
  {{- include "partita.podBasics" (list . $security) | nindent 2 }}
  {{- include "partita.scheduling" (list . $component) | nindent 2 }}
  containers:
    - name: host
      {{- include "partita.containerBasics" . | nindent 6 }}
      args:
        - host
        {{- if eq $component "lite" }}
        - --lite
        {{- end }}
        # The headless Service reaches a live pod while a dead one is still listed, and the other has no DNS lag.
        # The last dots spare the resolver its search list.
        - --coordinators={{ $fullname }}-coordinators.{{ $domain }}.:7390,{{ $fullname }}-coordinator.{{ $domain }}.:7390
        {{- include "partita.serverArgs" . | nindent 8 }}
        {{- if $functions }}
        - --functions-path=/etc/partita/functions
        {{- end }}
        {{- if $persistent }}
        # The volume's root is not the host's own, so it could not close that to other users.
        - --data-dir=/var/lib/partita/data
        {{- end }}
      env:
        {{- include "partita.serverEnv" . | nindent 8 }}
        - name: PARTITA_POD_UID
          valueFrom:
            fieldRef: {fieldPath: metadata.uid}
        - name: PARTITA_ADVERTISE
          valueFrom:
            fieldRef: {fieldPath: status.podIP}
        - name: PARTITA_NODE
          valueFrom:
            fieldRef: {fieldPath: spec.nodeName}
        {{- if (($own.resources).limits).memory }}
        - name: PARTITA_MEMORY_LIMIT
          valueFrom:
            resourceFieldRef: {resource: limits.memory, divisor: "1"}
        {{- end }}
        # For client commands under `kubectl exec`.
        - {name: PARTITA_ADDRESS, value: "{{ .Values.ipv6 | ternary "[::1]" "127.0.0.1" }}:7400"}
        {{- if .Values.auth.enabled }}
        - {name: PARTITA_TOKEN_FILE, value: /etc/partita/tokens/admin}
        {{- end }}
        {{- with $own.extraEnv }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      ports:
        - {name: grpc, containerPort: 7400}
        - {name: metrics, containerPort: 9400}
        # Open only with grid.direct, but always named, so that turning that on restarts no host.
        - {name: direct, containerPort: 8400}
      {{- include "partita.probes" . | trim | nindent 6 }}
      lifecycle:
        # Lets the Services drop this pod first. Its partitions are already moving meanwhile.
        preStop:
          sleep: {seconds: 5}
      {{- with $own.resources }}
      resources:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- if or .Values.auth.enabled .Values.tls.enabled $functions $persistent $own.extraVolumeMounts }}
      volumeMounts:
        {{- include "partita.secretMounts" . | trim | nindent 8 }}
        {{- if $functions }}
        - {name: functions, mountPath: /etc/partita/functions, readOnly: true}
        {{- end }}
        {{- if $persistent }}
        - {name: data, mountPath: /var/lib/partita}
        {{- end }}
        {{- with $own.extraVolumeMounts }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- end }}
  {{- if or .Values.auth.enabled .Values.tls.enabled $functions $own.extraVolumes }}
  volumes:
    {{- include "partita.secretVolumes" . | trim | nindent 4 }}
    {{- if $functions }}
    - name: functions
      configMap: {name: {{ include "partita.functionsConfigMap" . | quote }}}
    {{- end }}
    {{- with $own.extraVolumes }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  {{- end }}
{{- end }}
{{- end }}
