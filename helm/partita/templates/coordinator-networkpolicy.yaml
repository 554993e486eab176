{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "partita.metadata" (list . "coordinator" "-coordinator") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "partita.selector" (list . "coordinator") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - {port: 7390, protocol: TCP}
      from:
        - podSelector:
            matchLabels:
              {{- include "partita.selector" (list . "host") | nindent 14 }}
        {{- if (.Values.liteHosts).replicas }}
        - podSelector:
            matchLabels:
              {{- include "partita.selector" (list . "lite") | nindent 14 }}
        {{- end }}
        {{- if (.Values.console).enabled }}
        # A standby's console asks the leader.
        - podSelector:
            matchLabels:
              {{- include "partita.selector" (list . "coordinator") | nindent 14 }}
        {{- end }}
    {{- /* A rule with an empty `from` would admit everyone. */}}
    {{- with and (.Values.console).enabled .Values.networkPolicy.console }}
    - ports:
        - {port: 7380, protocol: TCP}
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
    {{- with .Values.networkPolicy.metrics }}
    - ports:
        - {port: 9400, protocol: TCP}
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
{{- end }}
