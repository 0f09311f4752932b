<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Paused, resumed and moved by re-INVITE">
  {{template "invite" .}}
  {{template "answer"}}
  {{template "hear" .}}
  {{template "reinvite" .Media 1 "sendonly"}}
  {{template "listen" .}}
  {{template "reinvite" .Media 2 "sendrecv"}}
  {{template "hear" .}}
  {{template "reinvite" .Media 3 "inactive"}}
  {{template "listen" .}}
  {{template "reinvite" .Media 4 "sendrecv"}}
  {{template "hear" .}}
  {{template "reinvite" .MovedMedia 5}}
  {{template "hear" .}}
  {{template "bye" 200}}
</scenario>
