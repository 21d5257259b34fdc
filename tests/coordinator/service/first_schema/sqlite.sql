-- A finished study at schema 0001. Every later release must open it: never regenerate it.
BEGIN TRANSACTION;
CREATE TABLE accounts (
	id INTEGER NOT NULL,
	is_site BOOLEAN NOT NULL,
	name TEXT NOT NULL,
	role TEXT NOT NULL,
	created_at DATETIME NOT NULL,
	last_contact DATETIME,
	agent_state TEXT,
	agent_version TEXT,
	CONSTRAINT pk_accounts PRIMARY KEY (id),
	CONSTRAINT uq_accounts_is_site_name UNIQUE (is_site, name)
);
INSERT INTO "accounts" VALUES(1,0,'admin','admin','2026-12-21 06:15:09.058547',NULL,NULL,NULL);
INSERT INTO "accounts" VALUES(2,0,'statistician','analyst','2026-12-21 06:15:09.175682',NULL,NULL,NULL);
INSERT INTO "accounts" VALUES(3,1,'a','site','2026-12-21 06:15:09.196439','2026-12-21 06:15:09.305050',NULL,NULL);
INSERT INTO "accounts" VALUES(4,1,'b','site','2026-12-21 06:15:09.205994','2026-12-21 06:15:09.336240',NULL,NULL);
INSERT INTO "accounts" VALUES(5,1,'c','site','2026-12-21 06:15:09.214131','2026-12-21 06:15:09.365771',NULL,NULL);
INSERT INTO "accounts" VALUES(6,1,'d','site','2026-12-21 06:15:09.221655','2026-12-21 06:15:09.380761',NULL,NULL);
INSERT INTO "accounts" VALUES(7,1,'e','site','2026-12-21 06:15:09.228630',NULL,NULL,NULL);
CREATE TABLE analyses (
	id INTEGER NOT NULL,
	study_id TEXT NOT NULL,
	"key" TEXT NOT NULL,
	requests JSON NOT NULL,
	state TEXT NOT NULL,
	attempts INTEGER NOT NULL,
	created_at DATETIME NOT NULL,
	lease_until DATETIME,
	failure JSON,
	CONSTRAINT pk_analyses PRIMARY KEY (id),
	CONSTRAINT fk_analyses_study_id FOREIGN KEY(study_id) REFERENCES studies (id),
	CONSTRAINT uq_analyses_study_id_key UNIQUE (study_id, "key")
);
INSERT INTO "analyses" VALUES(1,'cad9f618545a','study','[{"compare": null, "scale": "coefficient", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}, {"compare": null, "scale": "coefficient", "method": "multi-round", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}]','complete',1,'2026-12-21 06:15:09.399510','2026-12-21 06:15:19.413170',NULL);
INSERT INTO "analyses" VALUES(2,'cad9f618545a','c0028494323305ae','[{"compare": null, "scale": "coefficient", "method": "one-shot", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": null, "seed": 0}]','complete',1,'2026-12-21 06:15:10.036181','2026-12-21 06:15:20.039860',NULL);
CREATE TABLE audit (
	id INTEGER NOT NULL,
	at DATETIME NOT NULL,
	action TEXT NOT NULL,
	actor TEXT,
	role TEXT,
	study TEXT,
	detail TEXT,
	request_id TEXT,
	CONSTRAINT pk_audit PRIMARY KEY (id)
);
INSERT INTO "audit" VALUES(1,'2026-12-21 06:15:09.059873','account.created',NULL,NULL,NULL,'user `admin`',NULL);
INSERT INTO "audit" VALUES(2,'2026-12-21 06:15:09.176803','account.created','admin','admin',NULL,'analyst `statistician`','6ced2034f1311c2f');
INSERT INTO "audit" VALUES(3,'2026-12-21 06:15:09.196721','account.created','admin','admin',NULL,'site `a`','68c36ebe5451e6a7');
INSERT INTO "audit" VALUES(4,'2026-12-21 06:15:09.206226','account.created','admin','admin',NULL,'site `b`','73b6163862769b06');
INSERT INTO "audit" VALUES(5,'2026-12-21 06:15:09.214364','account.created','admin','admin',NULL,'site `c`','e0741adab4829673');
INSERT INTO "audit" VALUES(6,'2026-12-21 06:15:09.221866','account.created','admin','admin',NULL,'site `d`','d7eb6b8fd634bcbc');
INSERT INTO "audit" VALUES(7,'2026-12-21 06:15:09.228940','account.created','admin','admin',NULL,'site `e`','ef53649c090d5e84');
INSERT INTO "audit" VALUES(8,'2026-12-21 06:15:09.252469','study.launched','admin','admin','cad9f618545a','A study','745b9c7b5b37118f');
INSERT INTO "audit" VALUES(9,'2026-12-21 06:15:09.292561','answer.summary','a','site','cad9f618545a','site `a`','3afa20bd1f82d245');
INSERT INTO "audit" VALUES(10,'2026-12-21 06:15:09.306142','answer.replicates','a','site','cad9f618545a','site `a`, rounds 1 to 2','7ccf567d6fbf0efa');
INSERT INTO "audit" VALUES(11,'2026-12-21 06:15:09.322580','answer.summary','b','site','cad9f618545a','site `b`','6fdfde25434b1f21');
INSERT INTO "audit" VALUES(12,'2026-12-21 06:15:09.337317','answer.replicates','b','site','cad9f618545a','site `b`, rounds 1 to 2','819d7c67bd875df1');
INSERT INTO "audit" VALUES(13,'2026-12-21 06:15:09.352820','answer.summary','c','site','cad9f618545a','site `c`','143a9f3be7e650c2');
INSERT INTO "audit" VALUES(14,'2026-12-21 06:15:09.367053','answer.replicates','c','site','cad9f618545a','site `c`, rounds 1 to 2','0f395d053f26fb6e');
INSERT INTO "audit" VALUES(15,'2026-12-21 06:15:09.382241','answer.refusal','d','site','cad9f618545a','site `d`, small_cell','faa73e757f9aac89');
INSERT INTO "audit" VALUES(16,'2026-12-21 06:15:09.400019','study.closed','admin','admin','cad9f618545a','An admin closed the study.','0e304f69c6b99904');
INSERT INTO "audit" VALUES(17,'2026-12-21 06:15:09.991209','study.complete',NULL,NULL,'cad9f618545a',NULL,NULL);
INSERT INTO "audit" VALUES(18,'2026-12-21 06:15:10.036586','analysis.queued','admin','admin','cad9f618545a','c0028494323305ae, one-shot','9cc5fa3b0475b1f2');
CREATE TABLE cocfed_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT cocfed_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "cocfed_version" VALUES('0001');
CREATE TABLE invitations (
	study_id TEXT NOT NULL,
	account_id INTEGER NOT NULL,
	position INTEGER NOT NULL,
	state TEXT NOT NULL,
	rounds_received INTEGER NOT NULL,
	refusal_code TEXT,
	refusal_message TEXT,
	CONSTRAINT pk_invitations PRIMARY KEY (study_id, account_id),
	CONSTRAINT fk_invitations_account_id FOREIGN KEY(account_id) REFERENCES accounts (id),
	CONSTRAINT fk_invitations_study_id FOREIGN KEY(study_id) REFERENCES studies (id)
);
INSERT INTO "invitations" VALUES('cad9f618545a',3,0,'complete',2,NULL,NULL);
INSERT INTO "invitations" VALUES('cad9f618545a',4,1,'complete',2,NULL,NULL);
INSERT INTO "invitations" VALUES('cad9f618545a',5,2,'complete',2,NULL,NULL);
INSERT INTO "invitations" VALUES('cad9f618545a',6,3,'refused',0,'small_cell','A category has too few rows for the site''s policy.');
INSERT INTO "invitations" VALUES('cad9f618545a',7,4,'waiting',0,NULL,NULL);
CREATE TABLE partitions (
	id INTEGER NOT NULL,
	analysis_id INTEGER NOT NULL,
	method TEXT NOT NULL,
	document TEXT NOT NULL,
	CONSTRAINT pk_partitions PRIMARY KEY (id),
	CONSTRAINT fk_partitions_analysis_id FOREIGN KEY(analysis_id) REFERENCES analyses (id),
	CONSTRAINT uq_partitions_analysis_id_method UNIQUE (analysis_id, method)
);
INSERT INTO "partitions" VALUES(1,1,'best-first','{"method":"best-first","family":"linear","terms":["Intercept","x"],"homogeneity":{"test":"stabilised","statistic":530.214200261282,"p_value":1.9521166345327373e-113,"log10_p_value":-112.70949423778575,"degrees_of_freedom":4},"blocks":[{"sites":["a","b"],"n":800,"estimate":[-0.006363237150987392,-0.0019010461923214868],"standard_error":[0.037213533873015264,0.03734115750308948],"homogeneity":{"test":"stabilised","statistic":0.13573244748877236,"p_value":0.9343854638053126,"log10_p_value":-0.029473926479798372,"degrees_of_freedom":2},"i_squared":0.0},{"sites":["c"],"n":400,"estimate":[1.0015422874506426,1.0036040533987676],"standard_error":[0.05121635497917373,0.05329479233310158],"homogeneity":null,"i_squared":null}],"excluded":[{"site":"d","code":"small_cell","message":"A category has too few rows for the site''s policy."},{"site":"e","code":"no_answer","message":"The site had not answered when the study closed."}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":253.2293441416746,"degrees_of_freedom":2,"p_value":1.0278898832508354e-55,"log10_p_value":-54.98805340835441,"i_squared":0.9921020211667054},{"term":"x","statistic":238.88227806293366,"degrees_of_freedom":2,"p_value":1.3408259493942215e-52,"log10_p_value":-51.87262759360515,"i_squared":0.9916276752875193}],"contrasts":[{"a":0,"b":1,"terms":[{"term":"Intercept","difference":-1.00790552460163,"standard_error":0.06330846800129337,"p_value":9.127198129114709e-57,"log10_p_value":-56.03966252189811},{"term":"x","difference":-1.005505099591089,"standard_error":0.06507454904568266,"p_value":7.360778403260634e-54,"log10_p_value":-53.13307625653676}]}],"agreement":[{"method":"multi-round","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s standard errors ignore that the data chose the block.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":0,"right":1,"statistic":0.1357324474887724,"p_value":0.9343854638053126,"log10_p_value":-0.029473926479798372},{"left":3,"right":2,"statistic":530.0784678137933,"p_value":7.850968346374847e-116,"log10_p_value":-115.10507677363044}],"frequencies":[[1.0,1.0,0.0],[1.0,1.0,0.0],[0.0,0.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":null,"scale":"coefficient","rounds":2,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":[]},"version":"0.1.0"}');
INSERT INTO "partitions" VALUES(2,1,'multi-round','{"method":"multi-round","family":"linear","terms":["Intercept","x"],"homogeneity":{"test":"cochran","statistic":5303.029474209299,"p_value":3.0444992573234494e-107,"log10_p_value":-106.51648412755144,"degrees_of_freedom":null},"blocks":[{"sites":["a","b"],"n":800,"estimate":[-0.006363237150987392,-0.0019010461923214868],"standard_error":[0.037213533873015264,0.03734115750308948],"homogeneity":{"test":"cochran","statistic":0.5877267634456189,"p_value":0.9349849923648321,"log10_p_value":-0.029195360021009795,"degrees_of_freedom":null},"i_squared":0.0},{"sites":["c"],"n":400,"estimate":[1.0015422874506426,1.0036040533987676],"standard_error":[0.05121635497917373,0.05329479233310158],"homogeneity":null,"i_squared":null}],"excluded":[{"site":"d","code":"small_cell","message":"A category has too few rows for the site''s policy."},{"site":"e","code":"no_answer","message":"The site had not answered when the study closed."}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":253.2293441416746,"degrees_of_freedom":2,"p_value":1.0278898832508354e-55,"log10_p_value":-54.98805340835441,"i_squared":0.9921020211667054},{"term":"x","statistic":238.88227806293366,"degrees_of_freedom":2,"p_value":1.3408259493942215e-52,"log10_p_value":-51.87262759360515,"i_squared":0.9916276752875193}],"contrasts":[{"a":0,"b":1,"terms":[{"term":"Intercept","difference":-1.00790552460163,"standard_error":0.06330846800129337,"p_value":9.127198129114709e-57,"log10_p_value":-56.03966252189811},{"term":"x","difference":-1.005505099591089,"standard_error":0.06507454904568266,"p_value":7.360778403260634e-54,"log10_p_value":-53.13307625653676}]}],"agreement":[{"method":"best-first","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s standard errors ignore that the data chose the block."],"tree":null,"frequencies":null,"settings":{"test":"cochran","alpha":0.05,"compare":null,"scale":"coefficient","rounds":2,"seed":0,"start":"replicate","plateau":null,"u":null,"gaussian_sites":[]},"version":"0.1.0"}');
INSERT INTO "partitions" VALUES(3,2,'one-shot','{"method":"one-shot","family":"linear","terms":["Intercept","x"],"homogeneity":{"test":"cochran","statistic":5303.029474209299,"p_value":3.0444992573234494e-107,"log10_p_value":-106.51648412755144,"degrees_of_freedom":null},"blocks":[{"sites":["a","b"],"n":800,"estimate":[-0.006363237150987392,-0.0019010461923214868],"standard_error":[0.037213533873015264,0.03734115750308948],"homogeneity":{"test":"cochran","statistic":0.5877267634456189,"p_value":0.9349849923648321,"log10_p_value":-0.029195360021009795,"degrees_of_freedom":null},"i_squared":0.0},{"sites":["c"],"n":400,"estimate":[1.0015422874506426,1.0036040533987676],"standard_error":[0.05121635497917373,0.05329479233310158],"homogeneity":null,"i_squared":null}],"excluded":[{"site":"d","code":"small_cell","message":"A category has too few rows for the site''s policy."},{"site":"e","code":"no_answer","message":"The site had not answered when the study closed."}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":253.2293441416746,"degrees_of_freedom":2,"p_value":1.0278898832508354e-55,"log10_p_value":-54.98805340835441,"i_squared":0.9921020211667054},{"term":"x","statistic":238.88227806293366,"degrees_of_freedom":2,"p_value":1.3408259493942215e-52,"log10_p_value":-51.87262759360515,"i_squared":0.9916276752875193}],"contrasts":[{"a":0,"b":1,"terms":[{"term":"Intercept","difference":-1.00790552460163,"standard_error":0.06330846800129337,"p_value":9.127198129114709e-57,"log10_p_value":-56.03966252189811},{"term":"x","difference":-1.005505099591089,"standard_error":0.06507454904568266,"p_value":7.360778403260634e-54,"log10_p_value":-53.13307625653676}]}],"agreement":[{"method":"best-first","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0},{"method":"multi-round","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s standard errors ignore that the data chose the block."],"tree":null,"frequencies":null,"settings":{"test":"cochran","alpha":0.05,"compare":null,"scale":"coefficient","rounds":0,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":[]},"version":"0.1.0"}');
CREATE TABLE readers (
	study_id TEXT NOT NULL,
	account_id INTEGER NOT NULL,
	position INTEGER NOT NULL,
	CONSTRAINT pk_readers PRIMARY KEY (study_id, account_id),
	CONSTRAINT fk_readers_account_id FOREIGN KEY(account_id) REFERENCES accounts (id),
	CONSTRAINT fk_readers_study_id FOREIGN KEY(study_id) REFERENCES studies (id)
);
INSERT INTO "readers" VALUES('cad9f618545a',2,0);
CREATE TABLE rounds (
	partition_id INTEGER NOT NULL,
	position INTEGER NOT NULL,
	document TEXT NOT NULL,
	CONSTRAINT pk_rounds PRIMARY KEY (partition_id, position),
	CONSTRAINT fk_rounds_partition_id FOREIGN KEY(partition_id) REFERENCES partitions (id)
);
INSERT INTO "rounds" VALUES(1,0,'{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":530.214200261282,"p_value":1.9521166345327373e-113,"log10_p_value":-112.70949423778575,"degrees_of_freedom":4},"merges":[{"a":["a"],"b":["b"],"statistic":0.1357324474887724,"p_value":0.9343854638053126,"log10_p_value":-0.029473926479798372}],"moves":[],"blocks":[["a","b"],["c"]]}');
INSERT INTO "rounds" VALUES(2,0,'{"round":1,"replicate":1,"global_test":{"test":"cochran","statistic":5119.481429868755,"p_value":1.5157822810563454e-103,"log10_p_value":-102.81936317398505,"degrees_of_freedom":null},"merges":[{"a":["a"],"b":["b"],"statistic":3.5803036858913977,"p_value":0.6639717476036837,"log10_p_value":-0.17785039972966615}],"moves":[],"blocks":[["a","b"],["c"]]}');
INSERT INTO "rounds" VALUES(2,1,'{"round":2,"replicate":2,"global_test":null,"merges":[],"moves":[],"blocks":[["a","b"],["c"]]}');
INSERT INTO "rounds" VALUES(3,0,'{"round":1,"replicate":null,"global_test":{"test":"cochran","statistic":5303.029474209299,"p_value":3.0444992573234494e-107,"log10_p_value":-106.51648412755144,"degrees_of_freedom":null},"merges":[{"a":["a"],"b":["b"],"statistic":0.5877267634456189,"p_value":0.934984992364832,"log10_p_value":-0.02919536002100983}],"moves":[],"blocks":[["a","b"],["c"]]}');
CREATE TABLE studies (
	id TEXT NOT NULL,
	settings JSON NOT NULL,
	terms JSON NOT NULL,
	state TEXT NOT NULL,
	created_at DATETIME NOT NULL,
	failure TEXT,
	deadline DATETIME,
	finished_at DATETIME,
	CONSTRAINT pk_studies PRIMARY KEY (id)
);
INSERT INTO "studies" VALUES('cad9f618545a','{"name": "A study", "model": {"family": "linear", "formula": "y ~ x", "levels": {}, "loss": null, "delta": null, "tau": null, "kernel": null}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first", "multi-round"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0}','["Intercept", "x"]','complete','2026-12-21 06:15:09.248960',NULL,'2999-01-01 00:00:00.000000','2026-12-21 06:15:09.990822');
CREATE TABLE summaries (
	study_id TEXT NOT NULL,
	account_id INTEGER NOT NULL,
	n BIGINT NOT NULL,
	theta BLOB NOT NULL,
	v BLOB NOT NULL,
	q BLOB NOT NULL,
	redrawn INTEGER NOT NULL,
	replicates BLOB,
	scheme TEXT,
	CONSTRAINT pk_summaries PRIMARY KEY (study_id, account_id),
	CONSTRAINT fk_summaries_account_id FOREIGN KEY(account_id) REFERENCES accounts (id),
	CONSTRAINT fk_summaries_study_id FOREIGN KEY(study_id) REFERENCES studies (id)
);
INSERT INTO "summaries" VALUES('cad9f618545a',3,400,X'80F656CBD1FE8EBFEA182E7E97B27F3F',X'21F07EDE14F4EF3F4F4F0419103B97BF4F4F0419103B97BF3A398A13205CF03F',X'796A5F7A0B93F13F718A51E8C48D99BF718A51E8C48D99BF27727E15F0FEF13F',0,X'98629C6E183F9EBF306849DF013DA33F4DE17972C47AA13F47DD1C68094FA4BF','nonparametric');
INSERT INTO "summaries" VALUES('cad9f618545a',4,400,X'8035F5A763AC6A3F6B114029898C8ABF',X'C3EFEA6EEA99EF3F63C94A05C12BA83F63C94A05C12BA83FC57692EEB866EE3F',X'789D67237461F13FEE43D2858796AA3FEE43D2858796AA3F53C103507FB8F03F',0,X'DEDFA7597818B6BFC02A8CE4FA4D643F52B21ED1EE6294BF2448BE4EAE4B9E3F','nonparametric');
INSERT INTO "summaries" VALUES('cad9f618545a',5,400,X'AC95A2345106F03F21B1B71FC30EF03F',X'F3E86C96DEF2F03FA646229E6A76BA3FA646229E6A76BA3FF64CE8C1174EEF3F',X'0CCD77A5C1A4F23FEA80F2ADDB1BBD3FEA80F2ADDB1BBD3FEEC33F44C037F13F',0,X'38556F6D925DED3FEF011878195BF03F827A655DD6B8EE3F47479A98A237EE3F','nonparametric');
CREATE TABLE tokens (
	id INTEGER NOT NULL,
	account_id INTEGER NOT NULL,
	sha256 TEXT NOT NULL,
	created_at DATETIME NOT NULL,
	expires_at DATETIME,
	revoked_at DATETIME,
	CONSTRAINT pk_tokens PRIMARY KEY (id),
	CONSTRAINT fk_tokens_account_id FOREIGN KEY(account_id) REFERENCES accounts (id),
	CONSTRAINT uq_tokens_sha256 UNIQUE (sha256)
);
INSERT INTO "tokens" VALUES(1,1,'22144a195e87f8a62a7982aa082ae4535e146b5e70157301336013367878639f','2026-12-21 06:15:09.061075',NULL,NULL);
INSERT INTO "tokens" VALUES(2,2,'c37183734a4d534aa5bd06416b8e7c4fc73736dc1fb28d0fd48f1522f9706993','2026-12-21 06:15:09.177728',NULL,NULL);
INSERT INTO "tokens" VALUES(3,3,'550458439482f5e1f2fa216477737d758205b7433803d2735c633cc30deb6c14','2026-12-21 06:15:09.196947',NULL,NULL);
INSERT INTO "tokens" VALUES(4,4,'6c8451f2c26c5c48e6873e49543eb5e0b48f29c8888e2f63e444750860e8929b','2026-12-21 06:15:09.206427',NULL,NULL);
INSERT INTO "tokens" VALUES(5,5,'a8433836f9f92725f18ff12627ccd08bd30bc7253b8b54df04dc8d82cce78e67','2026-12-21 06:15:09.214579',NULL,NULL);
INSERT INTO "tokens" VALUES(6,6,'f4852dd953a3845a2e1bcfa54fb54a9a849133601df31c2fd088b126f9a5fe7a','2026-12-21 06:15:09.222056',NULL,NULL);
INSERT INTO "tokens" VALUES(7,7,'aaeaf679f060fc9d9bd56e786f41dda0d402a02987c940512c59d1a8957982ac','2026-12-21 06:15:09.229175',NULL,NULL);
CREATE INDEX ix_tokens_account_id ON tokens (account_id);
CREATE INDEX ix_studies_state ON studies (state);
CREATE INDEX ix_invitations_study_id_state ON invitations (study_id, state);
CREATE INDEX ix_invitations_account_id_state ON invitations (account_id, state);
CREATE INDEX ix_analyses_state ON analyses (state);
CREATE INDEX ix_audit_study ON audit (study);
COMMIT;
