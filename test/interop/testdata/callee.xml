<?xml version="1.0" encoding="UTF-8"?>
<!-- A Go template over a callee (see forward_test.go). -->
{{define "response" -}}
    SIP/2.0 {{.}}
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[local_ip]:[local_port]>
{{- end -}}
<scenario name="Ring with no early media, answer, and speak">
  <recv request="INVITE" rrs="true">
    {{if .HangsUp}}
    <action>
      <ereg regexp=".*" search_in="hdr" header="From:" assign_to="from"/>
      <ereg regexp=".*" search_in="hdr" header="To:" assign_to="to"/>
    </action>
    {{end}}
  </recv>
  <send><![CDATA[
    {{template "response" "180 Ringing"}}
    Content-Length: 0
  ]]></send>
  <pause milliseconds="{{.Rings.Milliseconds}}"/>
  {{range .Repeats}}
  <send><![CDATA[
    {{template "response" "180 Ringing"}}
    Content-Length: 0
  ]]></send>
  <pause milliseconds="{{$.Rings.Milliseconds}}"/>
  {{end}}
  <send retrans="500"><![CDATA[
    {{template "response" "200 OK"}}
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 7 7 IN IP4 [local_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    a=rtpmap:0 PCMU/8000
  ]]></send>
  <recv request="ACK">
    <action><exec rtp_stream="{{.Voice}},-1,0"/></action>
  </recv>
  {{if .HangsUp}}
  <pause milliseconds="{{.Talks.Milliseconds}}"/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    Max-Forwards: 70
    From:[$to];tag=[pid]
    To:[$from]
    Call-ID: [call_id]
    CSeq: 1 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  {{else}}
  {{template "await bye"}}
  {{end}}
</scenario>
