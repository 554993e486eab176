{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "partita.metadata" (list . "host" "-host") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "partita.selector" (list . "host") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - {port: 7400, protocol: TCP}
        {{- if (.Values.grid).direct }}
        - {port: 8400, protocol: TCP}
        {{- end }}
      from:
        - podSelector:
            matchLabels:
              {{- include "partita.releaseSelector" . | nindent 14 }}
        {{- with .Values.networkPolicy.clients }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- /* A rule with an empty `from` would admit everyone. */}}
    {{- with .Values.networkPolicy.metrics }}
    - ports:
        - {port: 9400, protocol: TCP}
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
{{- end }}
