<?xml version="1.0" encoding="UTF-8"?>
<!-- A Go template over a call (see call_test.go). -->
{{define "qos" -}}
    a=curr:qos local {{.}}
    a=curr:qos remote none
    a=des:qos mandatory local sendrecv
    a=des:qos optional remote sendrecv
{{- end -}}
<scenario name="A VoLTE phone whose bearer comes up late, or never">
  <send retrans="500"><![CDATA[
    INVITE {{template "initial" .}}
    To: <sip:0311111111@example2.ne.jp;user=phone>
    CSeq: [cseq] INVITE
    Contact: <sip:[local_ip]:[local_port]>
    Allow: INVITE,ACK,BYE,CANCEL,PRACK,UPDATE
    Supported: 100rel,precondition
    P-Early-Media: supported
    {{template "sdp" .Media 0 ""}}
    {{template "qos" "none"}}
  ]]></send>
  <recv response="100"/>
  {{template "reliable" 183}}
  {{template "prack" .}}
  {{if ne .Final 580}}
  {{template "listen" .}}
  <send retrans="500"><![CDATA[
    {{template "in dialog" "UPDATE"}}
    Contact: <sip:[local_ip]:[local_port]>
    {{template "sdp" .Media 1 ""}}
    {{template "qos" "sendrecv"}}
  ]]></send>
  <recv response="200"/>
  {{end}}
  {{if eq .Final 200}}
  <recv response="200"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  {{template "await bye"}}
  {{else}}
  <recv response="{{.Final}}"/>
  {{template "ack failure" .}}
  {{end}}
</scenario>
