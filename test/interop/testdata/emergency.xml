<?xml version="1.0" encoding="UTF-8"?>
<!-- A Go template over an urgentCall (see emergency_test.go). -->
{{define "start" -}}
    {{.URI}} SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
    Max-Forwards: 70
    From: <sip:anonymous@anonymous.invalid>;tag=[pid]
    Call-ID: [call_id]
{{- end -}}
<scenario name="A call that is put through and ended by the callee, or refused">
  <send retrans="500"><![CDATA[
    INVITE {{template "start" .}}
    To: <{{.URI}}>
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]:[local_port]>
    {{- range .Headers}}
    {{.}}
    {{- end}}
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 {{.Sink.Addr.Addr}}
    t=0 0
    m=audio {{.Sink.Addr.Port}} RTP/AVP 0
  ]]></send>
  <recv response="100"/>
  {{if eq .Final 200}}
  <recv response="180"/>
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  {{template "await bye"}}
  {{else}}
  <recv response="180" optional="true"/>
  <recv response="{{.Final}}"/>
  <send><![CDATA[
    ACK {{template "start" .}}
    [last_To:]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  {{end}}
</scenario>
