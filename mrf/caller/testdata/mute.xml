<?xml version="1.0"?>
<scenario name="An answer with no audio">
  {{template "invite"}}
  <send><![CDATA[
    SIP/2.0 200 OK
    {{template "response" "callee"}}
    {{template "sdp" .First}}
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  {{template "ok"}}
</scenario>
