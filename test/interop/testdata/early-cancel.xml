<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Early media until CANCEL">
  {{template "invite" .}}
  {{template "progress" .}}
  {{template "hear" .}}
  {{template "cancel" .}}
  <recv response="487"/>
  {{template "ack failure" .}}
</scenario>
