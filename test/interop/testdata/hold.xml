<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Paused, resumed and moved by re-INVITE">
  {{template "invite" .}}
  {{template "answer"}}
  {{template "listen" .}}
  {{template "reinvite" .Media 1 "sendonly"}}
  {{template "listen" .}}
  {{template "reinvite" .Media 2 "sendrecv"}}
  {{template "listen" .}}
  {{template "reinvite" .Media 3 "inactive"}}
  {{template "listen" .}}
  {{template "reinvite" .Media 4 "sendrecv"}}
  {{template "listen" .}}
  {{template "reinvite" .MovedMedia 5}}
  {{template "listen" .}}
  {{template "bye" 200}}
</scenario>
