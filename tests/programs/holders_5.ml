(* Runs holders.ml with what OCaml 5 adds: domains, running and ended, and effects. *)
open Holders

type _ Effect.t += Pause : unit Effect.t

let paused : (unit, unit) Effect.Deep.continuation list ref = ref []
let ignoring body = Effect.Deep.try_with body () { effc = (fun _ -> None) }

let pause_in_two_fibres () =
  let held = fresh "an outer fibre" in
  ignoring (fun () ->
      let held = fresh "a continuation" in
      Effect.perform Pause;
      keep held);
  keep held

let save (type a) (request : a Effect.t) =
  match request with
  | Pause -> Some (fun (k : (a, unit) Effect.Deep.continuation) -> paused := k :: !paused)
  | _ -> None

let made = ref [||]

(* Its pools and its finalisers have no owner until another domain next collects. *)
let outlive_a_domain () =
  let work () =
    let held = fresh "an ended domain's finaliser" in
    made := Array.make 500 (fresh "an ended domain");
    Gc.finalise (fun _ -> keep held) !made
  in
  Domain.join (Domain.spawn work);
  Thread.delay 0.2

let () =
  run (fun stop ->
      Effect.Deep.try_with pause_in_two_fibres () { effc = save };
      keep (Domain.spawn (park "a domain"));
      await 2;
      late := outlive_a_domain;
      ignoring stop;
      keep (made, paused))
