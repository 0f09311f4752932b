<?xml version="1.0" encoding="UTF-8"?>
<scenario name="CANCEL before any 18x">
  {{template "invite" .}}
  {{template "listen" .}}
  {{template "cancel" .}}
  <recv response="487"/>
  {{template "ack failure" .}}
</scenario>
