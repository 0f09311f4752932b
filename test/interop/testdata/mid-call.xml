<!-- Go templates over a midCall (see mid_call_test.go): a scenario for each party. -->

{{define "caller" -}}
<?xml version="1.0" encoding="UTF-8"?>
<scenario name="The caller of a call that changes">
  <send retrans="500"><![CDATA[
    INVITE {{.URI}} SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:anonymous@anonymous.invalid>;tag=[pid]
    To: <sip:0311111111@example2.ne.jp;user=phone>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Supported: 100rel
    {{template "party" .SDP 1 ""}}
  ]]></send>
  <recv response="100"/>
  {{if eq .Flow "later SDP"}}
  {{template "reliable" 183}}
  <send retrans="500"><![CDATA[
    {{template "request" "PRACK"}}
    CSeq: 2 PRACK
    RAck: [$rseq] 1 INVITE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <recv request="UPDATE"/>
  <send><![CDATA[
    {{template "response" "200 OK"}}
    {{template "party" .SDP 1 ""}}
  ]]></send>
  {{end}}
  <recv response="200" rrs="true"/>
  {{template "ack" 1}}

  {{if eq .Flow "notify"}}
  <send retrans="500"><![CDATA[
    {{template "request" "NOTIFY"}}
    CSeq: 2 NOTIFY
    Event: refer
    Subscription-State: active;expires=60
    Content-Length: 0
  ]]></send>
  <recv response="481"/>
  {{else if eq .Flow "cancel"}}
  <send retrans="500"><![CDATA[
    INVITE {{template "reinvite head"}}
    CSeq: 2 INVITE
    {{template "party" .SDP 2 "sendrecv"}}
  ]]></send>
  <recv response="100"/>
  <recv response="180"/>
  <send retrans="500"><![CDATA[
    CANCEL {{template "reinvite head"}}
    CSeq: 2 CANCEL
    Reason: Q.850;cause=31
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <recv response="487"/>
  <send><![CDATA[
    ACK {{template "reinvite head"}}
    CSeq: 2 ACK
    Content-Length: 0
  ]]></send>
  {{else if eq .Flow "video"}}
  <send retrans="500"><![CDATA[
    INVITE {{template "reinvite head"}}
    CSeq: 2 INVITE
    Supported: 100rel
    Require: precondition
    {{template "party" .SDP 2 "none"}}
  ]]></send>
  <recv response="100"/>
  {{template "reliable" 183}}
  <send retrans="500"><![CDATA[
    {{template "request" "PRACK"}}
    CSeq: 3 PRACK
    RAck: [$rseq] 2 INVITE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <send retrans="500"><![CDATA[
    {{template "request" "UPDATE"}}
    CSeq: 4 UPDATE
    {{template "party" .SDP 3 "sendrecv"}}
  ]]></send>
  <recv response="200"/>
  <recv response="200"/>
  {{template "ack" 2}}
  {{end}}

  <nop><action><exec rtp_stream="{{.Voice}},-1,0"/></action></nop>
  {{template "hear" .}}
  <send retrans="500"><![CDATA[
    {{template "request" "BYE"}}
    CSeq: 9 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
{{end}}

{{define "callee" -}}
<?xml version="1.0" encoding="UTF-8"?>
<scenario name="The callee of a call that changes">
  {{template "invited"}}
  {{if eq .Flow "later SDP"}}
  <send retrans="500"><![CDATA[
    {{template "invite response" "183 Session Progress"}};tag=[pid]
    Require: 100rel
    RSeq: 1
    P-Early-Media: sendonly
    {{template "party" .AbandonedSDP}}
  ]]></send>
  {{template "pracked"}}
  {{end}}
  <send retrans="500"><![CDATA[
    {{template "invite response" "200 OK"}};tag=[pid]
    {{template "party" .SDP 2 ""}}
  ]]></send>
  <recv request="ACK"/>

  {{if eq .Flow "notify"}}
  <recv request="NOTIFY"/>
  <send><![CDATA[
    {{template "response" "481 Subscription Does Not Exist"}}
    Content-Length: 0
  ]]></send>
  {{else if eq .Flow "cancel"}}
  {{template "invited"}}
  <send><![CDATA[
    {{template "invite response" "180 Ringing"}}
    Content-Length: 0
  ]]></send>
  <recv request="CANCEL"/>
  <send><![CDATA[
    {{template "response" "200 OK"}}
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    {{template "invite response" "487 Request Terminated"}}
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
  {{else if eq .Flow "video"}}
  {{template "invited"}}
  <send retrans="500"><![CDATA[
    {{template "invite response" "183 Session Progress"}}
    Require: 100rel, precondition
    RSeq: 1
    {{template "party" .SDP 3 "none"}}
  ]]></send>
  {{template "pracked"}}
  <recv request="UPDATE"/>
  <send><![CDATA[
    {{template "response" "200 OK"}}
    {{template "party" .SDP 4 "sendrecv"}}
  ]]></send>
  <send retrans="500"><![CDATA[
    {{template "invite response" "200 OK"}}
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
  {{end}}

  <nop><action><exec rtp_stream="{{.Voice}},-1,0"/></action></nop>
  {{template "await bye"}}
</scenario>
{{end}}

{{define "party" -}}
    Contact: <sip:[local_ip]:[local_port]>
    Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, NOTIFY
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 7 {{.Version}} IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio {{.Port}} RTP/AVP 0
    {{- with .Video}}
    m=video 9 RTP/AVP 31
    a=curr:qos local {{.}}
    a=des:qos mandatory local sendrecv
    {{- end}}
{{- end}}

{{define "dialog" -}}
    Max-Forwards: 70
    From: <sip:anonymous@anonymous.invalid>;tag=[pid]
    To: <sip:0311111111@example2.ne.jp;user=phone>[peer_tag_param]
    Call-ID: [call_id]
{{- end}}

{{define "request" -}}
    {{.}} [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    {{template "dialog"}}
{{- end}}

<!-- What a re-INVITE, its CANCEL and the ACK of its failure have in common. -->
{{define "reinvite head" -}}
    [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-reinvite
    {{template "dialog"}}
{{- end}}

{{define "ack"}}
  <send><![CDATA[
    {{template "request" "ACK"}}
    CSeq: {{.}} ACK
    Content-Length: 0
  ]]></send>
{{end}}

{{define "response" -}}
    SIP/2.0 {{.}}
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
{{- end}}

<!-- Other requests come between an INVITE and its final response. -->
{{define "invited"}}
  <recv request="INVITE">
    <action>
      <ereg regexp=".*" search_in="hdr" header="Via:" assign_to="via"/>
      <ereg regexp=".*" search_in="hdr" header="To:" assign_to="to"/>
      <ereg regexp=".*" search_in="hdr" header="CSeq:" assign_to="cseq"/>
    </action>
  </recv>
{{end}}

{{define "invite response" -}}
    SIP/2.0 {{.}}
    Via:[$via]
    [last_From:]
    [last_Call-ID:]
    CSeq:[$cseq]
    To:[$to]
{{- end}}

{{define "pracked"}}
  <recv request="PRACK"/>
  <send><![CDATA[
    {{template "response" "200 OK"}}
    Content-Length: 0
  ]]></send>
{{end}}
