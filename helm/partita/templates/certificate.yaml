{{- if .Values.tls.certManager.enabled }}
{{- $fullname := include "partita.fullname" . }}
{{- $serverName := include "partita.serverName" . -}}
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  {{- include "partita.metadata" (list . "auth" "") | nindent 2 }}
spec:
  secretName: {{ include "partita.tlsSecret" . | quote }}
  issuerRef:
    {{- toYaml .Values.tls.certManager.issuerRef | nindent 4 }}
  dnsNames:
    - {{ $serverName }}
    - {{ $serverName }}.{{ .Values.clusterDomain }}
    - {{ $fullname }}.{{ .Release.Namespace }}
    - {{ quote $fullname }}
    {{- if (.Values.liteHosts).replicas }}
    - {{ $fullname }}-lite.{{ .Release.Namespace }}.svc
    - {{ $fullname }}-lite.{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
    - {{ $fullname }}-lite.{{ .Release.Namespace }}
    - {{ $fullname }}-lite
    {{- end }}
    {{- if (.Values.console).enabled }}
    - {{ $fullname }}-console.{{ .Release.Namespace }}.svc
    - {{ $fullname }}-console.{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
    {{- end }}
    {{- range .Values.tls.certManager.extraDnsNames }}
    - {{ quote . }}
    {{- end }}
  duration: {{ .Values.tls.certManager.duration }}
  # The servers show it to one another as clients too.
  usages: [digital signature, server auth, client auth]
  privateKey: {algorithm: ECDSA, size: 256, rotationPolicy: Always}
{{- end }}
