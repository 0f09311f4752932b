<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Session refreshed by UPDATE and by re-INVITE">
  {{template "invite" .}}
  {{template "answer"}}
  {{template "hear" .}}
  <send retrans="500"><![CDATA[
    {{template "refresh" "UPDATE"}}
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  {{template "hear" .}}
  {{template "reinvite" .Media 0 ""}}
  {{template "hear" .}}
  {{template "bye" 200}}
</scenario>
