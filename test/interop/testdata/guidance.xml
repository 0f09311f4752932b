<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Guidance on 183, then ringback on 180">
  {{template "invite" .}}
  {{template "progress" .}}
  {{if .Unreliable}}
  <recv response="180"/>
  {{else}}
  {{template "reliable" 180}}
  {{template "prack" .}}
  {{end}}
  {{template "hear" .}}
  {{template "cancel" .}}
  <recv response="487"/>
  {{template "ack failure" .}}
</scenario>
