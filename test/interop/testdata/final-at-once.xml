<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A failure response, with no early media before it">
  {{template "invite" .}}
  <recv response="{{.Final}}"/>
  {{template "ack failure" .}}
</scenario>
