{{- if (.Values.liteHosts).replicas -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "partita.metadata" (list . "lite" "-lite-pods") | nindent 2 }}
    partita/metrics: "true"
spec:
  clusterIP: None
  # A pod that is starting or stopping must still be found and scraped.
  publishNotReadyAddresses: true
  selector:
    {{- include "partita.selector" (list . "lite") | nindent 4 }}
  ports:
    - {name: grpc, port: 7400, targetPort: grpc}
    {{- if (.Values.grid).direct }}
    - {name: direct, port: 8400, targetPort: direct}
    {{- end }}
    - {name: metrics, port: 9400, targetPort: metrics}
{{- end }}
