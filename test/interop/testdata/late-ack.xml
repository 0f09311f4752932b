<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Answered, and acknowledged late">
  {{template "invite" .}}
  <recv response="200" rrs="true"/>
  {{template "listen" .}}
  <send><![CDATA[
    {{template "in dialog" "ACK"}}
    Content-Length: 0
  ]]></send>
  {{template "await bye"}}
</scenario>
