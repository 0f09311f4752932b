<!-- The steps that scenarios share, as Go templates over a call (see call_test.go). -->

<!-- An INVITE as Japanese carriers exchange it (TTC JJ-90.30). -->
{{define "invite"}}
  <send retrans="500"><![CDATA[
    INVITE {{template "initial" .}}
    To: <sip:0311111111@example2.ne.jp;user=phone>
    CSeq: [cseq] INVITE
    Contact: <sip:[local_ip]:[local_port];transport=[transport]>
    Record-Route: <sip:[local_ip]:[local_port];transport=[transport];lr>
    Privacy: id
    P-Asserted-Identity: <sip:+81322222222;cpc=ordinary@example1.ne.jp;user=phone>
    P-Asserted-Identity: <tel:+81322222222;cpc=ordinary>
    P-Access-Network-Info: IEEE-802.3ah;operator-specific-GI=32000;network-provided
    P-Charge-Info: <tel:+81322222222>
    P-Charging-Vector: icid-value=1234bc9876e;orig-ioi=IEEE-802.3ah.example1.ne.jp
    {{- if .Unreliable}}
    Allow: INVITE,ACK,BYE,CANCEL,UPDATE
    Supported: timer
    {{- else}}
    Allow: INVITE,ACK,BYE,CANCEL,PRACK,UPDATE
    Supported: 100rel,timer
    {{- end}}
    P-Early-Media: supported
    Session-Expires: 300;refresher=uac
    Min-SE: 300
    {{if .LateOffer}}Content-Length: 0{{else}}{{template "sdp" .Media 0 .Direction}}{{end}}
  ]]></send>
  <recv response="100"/>
{{end}}

<!-- What the INVITE, its CANCEL and the ACK of its failure have in common. -->
{{define "initial" -}}
    {{if .Routed}}sip:+81311111111;npdi@example2.ne.jp;user=phone{{else}}{{.URI}}{{end}} SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
    {{- if .Routed}}
    Route: <{{.URI}};lr>
    {{- end}}
    Max-Forwards: 70
    From: <sip:anonymous@anonymous.invalid>;tag=[pid]
    Call-ID: [call_id]
{{- end}}

{{define "in dialog" -}}
    {{.}} [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:anonymous@anonymous.invalid>;tag=[pid]
    To: <sip:0311111111@example2.ne.jp;user=phone>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: [cseq] {{.}}
{{- end}}

{{define "refresh" -}}
    {{template "in dialog" .}}
    Contact: <sip:[local_ip]:[local_port];transport=[transport]>
    Supported: timer
    Session-Expires: 300;refresher=uac
{{- end}}

{{define "sdp" -}}
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 82664419472 {{.Version}} {{.Connection}}
    s=-
    c={{.Connection}}
    t=0 0
    m=audio {{.Port}} RTP/AVP {{.PayloadType}} {{.Events}}
    a=rtpmap:{{.PayloadType}} {{.Codec}}/8000
    a=rtpmap:{{.Events}} telephone-event/8000
    a=fmtp:{{.Events}} 0-15
    a=ptime:{{.PacketTime}}
    {{- with .Direction}}
    a={{.}}
    {{- end}}
{{- end}}

<!-- The first 18x, and the PRACK for it. -->
{{define "progress"}}
  {{if .Unreliable}}
  <recv response="{{.Progress}}" rrs="true"/>
  {{else}}
  {{template "reliable" .Progress}}
  {{template "prack" .}}
  {{end}}
{{end}}

{{define "reliable"}}
  <recv response="{{.}}" rrs="true">
    <action><ereg regexp="[0-9]+" search_in="hdr" header="RSeq:" check_it="true" assign_to="rseq"/></action>
  </recv>
{{end}}

{{define "prack"}}
  <send retrans="500"><![CDATA[
    {{template "in dialog" "PRACK"}}
    RAck: [$rseq] 1 INVITE
    {{if .LateOffer}}{{template "sdp" .Media 0 .Direction}}{{else}}Content-Length: 0{{end}}
  ]]></send>
  <recv response="200"/>
{{end}}

{{define "answer"}}
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    {{template "in dialog" "ACK"}}
    Content-Length: 0
  ]]></send>
{{end}}

{{define "reinvite"}}
  <send retrans="500"><![CDATA[
    {{template "refresh" "INVITE"}}
    {{template "sdp" .}}
  ]]></send>
  <recv response="100" optional="true"/>
  {{template "answer"}}
{{end}}

{{define "listen"}}
  <pause milliseconds="{{.Listen.Milliseconds}}"/>
{{end}}

<!-- Waits for audio, however long it takes to come. -->
{{define "hear"}}
  {{with .NextGate}}
  <label id="gate{{.Number}}"/>
  <nop><action>
    <assignstr assign_to="gate" value="[file name=&quot;{{.Path}}&quot;]"/>
    <todouble assign_to="open" variable="gate"/>
    <test assign_to="shut" variable="open" compare="equal" value="0"/>
  </action></nop>
  <pause milliseconds="20" test="shut" next="gate{{.Number}}"/>
  {{end}}
{{end}}

{{define "cancel"}}
  <send retrans="500"><![CDATA[
    CANCEL {{template "initial" .}}
    To: <sip:0311111111@example2.ne.jp;user=phone>
    CSeq: 1 CANCEL
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
{{end}}

{{define "ack failure"}}
  <send><![CDATA[
    ACK {{template "initial" .}}
    To: <sip:0311111111@example2.ne.jp;user=phone>[peer_tag_param]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
{{end}}

<!-- A BYE, and the status that it must get. -->
{{define "bye"}}
  <send retrans="500"><![CDATA[
    {{template "in dialog" "BYE"}}
    Content-Length: 0
  ]]></send>
  <recv response="{{.}}"/>
{{end}}

{{define "await bye"}}
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
{{end}}
