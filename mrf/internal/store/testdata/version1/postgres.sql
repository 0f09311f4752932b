SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.mrf_schema (
    area text NOT NULL COLLATE pg_catalog."C",
    version integer NOT NULL
);
CREATE TABLE public.mrf_subscribers (
    number text NOT NULL COLLATE pg_catalog."C",
    profile text NOT NULL
);
CREATE TABLE public.mrf_switches (
    rule text NOT NULL COLLATE pg_catalog."C",
    enabled boolean NOT NULL,
    percent integer NOT NULL,
    changed bigint NOT NULL
);
COPY public.mrf_schema (area, version) FROM stdin;
subscribers	1
switches	1
\.
COPY public.mrf_subscribers (number, profile) FROM stdin;
+81311112222	{"locale":"ja","ringback":[{"callers":["+8190*"],"schedule":"office","play":["songs/さくら","it's \\"b\\"\\u0000"],"order":"random"}],"forward":[{"when":["busy"],"to":"+81333333333","no_answer_seconds":20,"callers":["100"],"schedule":"night"}]}
0100	{"ringback":[{"play":["a"]}]}
\.
COPY public.mrf_switches (rule, enabled, percent, changed) FROM stdin;
earthquake	t	70	1798859045000000
\.
ALTER TABLE ONLY public.mrf_schema
    ADD CONSTRAINT mrf_schema_pkey PRIMARY KEY (area);
ALTER TABLE ONLY public.mrf_subscribers
    ADD CONSTRAINT mrf_subscribers_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.mrf_switches
    ADD CONSTRAINT mrf_switches_pkey PRIMARY KEY (rule);
