<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A CANCEL that crosses the final response">
  {{template "invite" .}}
  {{template "progress" .}}
  <recv response="{{.Final}}"/>
  <!-- To the server, this was sent before the final response arrived. -->
  {{template "cancel" .}}
  {{template "ack failure" .}}
  <!-- Any message now, a second final response above all, fails the scenario. -->
  {{template "listen" .}}
  {{template "bye" 481}}
</scenario>
