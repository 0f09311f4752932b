<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Early media until BYE on the early dialog">
  {{template "invite" .}}
  {{template "progress" .}}
  {{template "hear" .}}
  {{template "bye" 200}}
  <recv response="487"/>
  {{template "ack failure" .}}
</scenario>
