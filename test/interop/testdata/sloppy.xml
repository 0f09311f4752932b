<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A peer that bends the rules">
  <send retrans="500"><![CDATA[
    INVITE {{.URI}} SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: {{.Name}}<sip:anonymous@anonymous.invalid>;tag=[pid]
    To: <sip:0311111111@example2.ne.jp;user=phone>
    Call-ID: [call_id]
    CSeq: [cseq] INVITE
    Contact: {{.Name}}<sip:jo@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 {{.Host}}
    s=-
    c=IN IP4 {{.Host}}
    t=0 0
    m=audio {{.Port}} {{.Profile}} 0
    {{- range .Lines}}
    {{.}}
    {{- end}}
  ]]></send>
  <recv response="100"/>
  {{template "answer"}}
  {{with .Key}}
  <send retrans="500"><![CDATA[
    {{template "in dialog" "INFO"}}
    Content-Type: application/dtmf-relay
    Content-Length: [len]

    Signal={{.}}
    Duration=160
  ]]></send>
  <recv response="200"/>
  {{end}}
  {{template "await bye"}}
</scenario>
