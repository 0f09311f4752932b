<?xml version="1.0" encoding="UTF-8"?>
<!-- A Go template over a twoEnds (see two_ends_test.go). -->
{{define "start" -}}
    {{.URI}} SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
    Max-Forwards: 70
    From: <sip:anonymous@anonymous.invalid>;tag=[pid]
    Call-ID: [call_id]
{{- end -}}
<scenario name="A phone with extensions, a location and feature tags">
  <send retrans="500"><![CDATA[
    INVITE {{template "start" .}}
    To: <sip:0311111111@example2.ne.jp;user=phone>
    CSeq: [cseq] INVITE
    Contact: <sip:[local_ip]:[local_port]>{{.CallerTags}}
    Allow: INVITE, ACK, CANCEL, BYE, NOTIFY
    Require: resource-priority
    Resource-Priority: esnet.1
    Geolocation: <cid:here@example.test>
    {{- if .Offers}}
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    {{template "audio"}}

    --part
    Content-Type: application/pidf+xml
    Content-ID: <here@example.test>
    {{- else}}
    Content-Type: application/pidf+xml
    Content-ID: <here@example.test>
    Content-Length: [len]
    {{- end}}

    {{.Location}}
  ]]></send>
  <recv response="100"/>
  {{if .Refuses}}
  <recv response="420"/>
  <send><![CDATA[
    ACK {{template "start" .}}
    [last_To:]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  {{else}}
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    {{template "in dialog" "ACK"}}
    {{- if .Offers}}
    Content-Length: 0
    {{- else}}
    Content-Type: application/sdp
    Content-Length: [len]

    {{template "audio"}}
    {{- end}}
  ]]></send>
  <send retrans="500"><![CDATA[
    {{template "in dialog" "REFER"}}
    Contact: <sip:[local_ip]:[local_port]>{{.CallerTags}}
    Refer-To: <sip:carol@example.test>
    Refer-Sub: false
    Require: norefersub
    Content-Length: 0
  ]]></send>
  <recv response="202"/>
  {{template "bye" 200}}
  {{end}}
</scenario>
{{define "audio" -}}
    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
{{- end}}
