// Package soak holds a test that runs mixed calls against the built server while its prompts
// and configuration change, and then looks for what the calls have left behind. It needs Linux.
//
//	go test ./bench/soak -v -timeout 40m -soak 30m
//
// A call fails if its responses, its end or the amount of its audio are not those of its kind.
//
// An audio gap is a packet whose sequence number or timestamp does not follow the last one's,
// whose SSRC is another, or whose payload is not the next 20 ms of the prompt, in the version
// that was current when the call began. A forwarded call may pause between two prompts, while
// it waits for the callee. A jump of the timestamp is counted, but not held against the
// server, if the test's own process stood still at that time too.
//
// With -strain it adds surges, bulk copies and large reloads, and emergency calls throughout. It then
// forgives no jump, and holds the long calls against the clock. docs/limits.md has the method.
//
//	go test ./bench/soak -v -strain all -cores 1
//
// With -artifacts it keeps the server's heap profiles from before and after.
//
// Without -soak it makes a few seconds of calls, forgives every such jump, and leaves out the
// heap, which ended transactions hold for 32 s. With -race the server has the detector too.
package soak
