<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Answered, and ended by the caller">
  {{template "invite" .}}
  {{template "answer"}}
  {{template "hear" .}}
  {{template "bye" 200}}
</scenario>
