<?xml version="1.0" encoding="UTF-8"?>
<!-- A Go template over an unanswering (see silence_test.go). -->
<scenario name="One response, and no answer">
  <recv request="INVITE"/>
  <send><![CDATA[
    {{template "response" .Status}}
    {{- range .Headers}}
    {{.}}
    {{- end}}
    {{- if .SDP}}
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 7 7 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    {{- else}}
    Content-Length: 0
    {{- end}}
  ]]></send>
  {{if .IsProvisional}}
  <recv request="CANCEL"/>
  <send><![CDATA[
    {{template "response" "200 OK"}}
    Content-Length: 0
  ]]></send>
  <send><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    CSeq: 1 INVITE
    Content-Length: 0
  ]]></send>
  {{end}}
  <recv request="ACK"/>
</scenario>
{{define "response" -}}
    SIP/2.0 {{.}}
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
{{- end}}
