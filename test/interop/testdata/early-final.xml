<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Early media, then a failure response">
  {{template "invite" .}}
  {{template "progress" .}}
  <recv response="{{.Final}}"/>
  {{template "ack failure" .}}
</scenario>
