{{- if (.Values.console).enabled -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "partita.metadata" (list . "coordinator" "-console") | nindent 2 }}
spec:
  # Any of them will do: one that stands by asks the leader.
  selector:
    {{- include "partita.selector" (list . "coordinator") | nindent 4 }}
  ports:
    - {name: console, port: 7380, targetPort: console, appProtocol: {{ .Values.tls.enabled | ternary "https" "http" }}}
{{- end }}
