{{- if and (.Values.liteHosts).replicas .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "partita.metadata" (list . "lite" "-lite") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "partita.selector" (list . "lite") | nindent 6 }}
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
        {{- with concat (.Values.networkPolicy.clients | default list) (.Values.networkPolicy.liteClients | default list) }}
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
