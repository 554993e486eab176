{{/*
The coordinators' file. It is JSON, which leaves no doubt about what is text and has no exponents in large numbers.
`limits`, `timing` and `direct` are always there: one that is left out would keep its settings from before.
*/}}
{{- define "partita.gridFile" -}}
{{- $grid := deepCopy (.Values.grid | default dict) }}
{{- range list "limits" "timing" }}
{{- $_ := set $grid . (get $grid . | default dict) }}
{{- end }}
{{- $_ := set $grid "direct" ($grid.direct | default false) }}
{{- if or (.Values.persistence).enabled $grid.persistence }}
{{- $_ := set $grid "persistence" (include "partita.persistenceSection" . | fromJson) }}
{{- end }}
{{- toPrettyJson $grid }}
{{- end }}

{{/* Takes (list QUANTITY UNITS), and gives the number rounded up. The schema has checked its form. */}}
{{- define "partita.quantity" -}}
{{- $text := first . | toString | lower | nospace }}
{{- $unit := regexFind "[a-z]*$" $text }}
{{- mulf (trimSuffix $unit $text | float64) (get (last .) $unit) | ceil | int64 }}
{{- end }}

{{/* Reads the sizes of both grid.yaml and Kubernetes. */}}
{{- define "partita.bytes" -}}
{{- $units := dict "" 1 "b" 1 }}
{{- $decimal := 1 }}
{{- $binary := 1 }}
{{- range list "k" "m" "g" "t" }}
{{- $decimal = mul $decimal 1000 }}
{{- $binary = mul $binary 1024 }}
{{- $units = merge $units (dict . $decimal (print . "b") $decimal (print . "i") $binary (print . "ib") $binary) }}
{{- end }}
{{- include "partita.quantity" (list . $units) }}
{{- end }}

{{- define "partita.seconds" -}}
{{- include "partita.quantity" (list . (dict "" 1 "ms" 0.001 "s" 1 "m" 60 "min" 60 "h" 3600 "d" 86400)) }}
{{- end }}

{{/* Empty if the hosts have none. */}}
{{- define "partita.memoryLimit" -}}
{{- ((.Values.hosts.resources).limits).memory | default "" }}
{{- end }}
