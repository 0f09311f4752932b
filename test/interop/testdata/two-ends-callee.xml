<?xml version="1.0" encoding="UTF-8"?>
<!-- A Go template over a twoEnds (see two_ends_test.go). -->
{{define "echoed" -}}
    [last_Via:]
    [last_From:]
    [last_Call-ID:]
    [last_CSeq:]
{{- end -}}
<scenario name="A conference that takes a REFER, or one that lacks an extension">
  <recv request="INVITE"/>
  {{if .Refuses}}
  <send retrans="500"><![CDATA[
    SIP/2.0 420 Bad Extension
    {{template "echoed"}}
    [last_To:];tag=[pid]
    Unsupported: resource-priority
    Warning: 399 callee "no priorities"
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
  {{else}}
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    {{template "echoed"}}
    [last_To:];tag=[pid]
    Contact: <sip:[local_ip]:[local_port]>;isfocus
    Allow: INVITE, ACK, CANCEL, BYE, REFER
    Supported: norefersub
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 7 7 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv request="ACK"/>
  <recv request="REFER"/>
  <send><![CDATA[
    SIP/2.0 202 Accepted
    {{template "echoed"}}
    [last_To:]
    Contact: <sip:[local_ip]:[local_port]>;isfocus
    Refer-Sub: false
    Content-Length: 0
  ]]></send>
  {{template "await bye"}}
  {{end}}
</scenario>
