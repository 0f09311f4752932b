{{define "invite"}}
  <recv request="INVITE">
    <action>
      <ereg regexp=".*" search_in="hdr" header="Via:" assign_to="via"/>
      <ereg regexp=".*" search_in="hdr" header="From:" assign_to="from"/>
      <ereg regexp=".*" search_in="hdr" header="To:" assign_to="to"/>
      <ereg regexp="sip:[^>]*" search_in="hdr" header="Contact:" assign_to="contact"/>
      <ereg regexp="supported" search_in="hdr" header="P-Early-Media:" check_it="true" assign_to="seen"/>
      <ereg regexp="100rel" search_in="hdr" header="Supported:" check_it="true" assign_to="seen"/>
      <log message="[$contact] [$seen]"/>
    </action>
  </recv>
{{end}}

{{define "response"}}Via:[$via]
    From:[$from]
    To:[$to];tag={{.}}
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]:[local_port]>{{end}}

{{define "request"}}Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From:[$to];tag={{.}}
    To:[$from]
    Call-ID: [call_id]
    Max-Forwards: 70
    Contact: <sip:[local_ip]:[local_port]>{{end}}

{{define "ok"}}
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

{{define "sdp"}}Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 {{.}} IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=audio {{.}} RTP/AVP 0{{end}}
